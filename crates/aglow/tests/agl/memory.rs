//! The caller's own memory as a drawable.

use aglow::*;
use aglow_testkit::{Driver, on_each_driver, with_library};

use crate::paint::*;

const PADDING: u8 = 0xA5;

fn rows_of(stride: usize, order: RowOrder) -> BlockLayout {
    BlockLayout::new(PixelLayout::Rgba8, (64, 64), order).row_bytes(stride)
}

#[test]
fn row_padding_is_untouched_and_short_rows_are_refused() {
    for (driver, emulation) in Driver::available()
        .into_iter()
        .flat_map(|driver| [(driver, Emulation::None), (driver, Emulation::Minimal)])
    {
        with_library(&driver.options().emulation(emulation), |library| {
            let mut context = context(library, &single().offscreen());
            let orders = [RowOrder::BottomFirst, RowOrder::TopFirst];
            for (stride, order) in [260, 257].into_iter().flat_map(|n| orders.map(|o| (n, o))) {
                let mut block = Block::new(stride * 64).unwrap();
                block.fill(PADDING);
                let rows = rows_of(stride, order);
                let loan = context.attach_memory(block, rows).unwrap();
                let told = context.memory_layout().unwrap();
                assert_eq!((told.size(), told.stride()), (Size::new(64, 64), stride));
                mark(&mut context, RED, BLUE);
                let block = context.reclaim(loan).unwrap();
                assert_eq!((context.memory_layout(), context.drawable_size()), (None, None));
                for (row, bytes) in (0..).zip(block.chunks(stride)) {
                    let y = if order == RowOrder::TopFirst { 63 - row } else { row };
                    let wanted: Vec<u8> = (0..64).flat_map(|x| marked(RED, BLUE)(x, y)).collect();
                    assert_eq!(bytes[..256], wanted, "row {row} of {rows:?}");
                    assert!(bytes[256..].iter().all(|&byte| byte == PADDING));
                }
                let in_place = context.take_stats().in_place_reads == 1;
                assert_eq!(in_place, emulation == Emulation::None && stride == 260, "{rows:?}");
            }

            let block = Block::new(260 * 64).unwrap();
            let refused =
                context.attach_memory(block, rows_of(252, RowOrder::TopFirst)).unwrap_err();
            assert_eq!(refused.error.kind(), ErrorKind::BadOffscreen);
            assert_eq!(refused.value.len(), 260 * 64);
        });
    }
}

#[test]
fn drawing_starts_from_what_the_memory_holds_in_any_layout() {
    let layouts: [(_, &[u8], &[u8]); 5] = [
        (PixelLayout::Rgba8, &RED, &BLUE),
        (PixelLayout::Bgra8, &BLUE, &RED),
        (PixelLayout::Argb8, &[255, 255, 0, 0], &[255, 0, 0, 255]),
        (PixelLayout::Rgb8, &[255, 0, 0], &[0, 0, 255]),
        (PixelLayout::Rgb565, &0xF800u16.to_ne_bytes(), &0x001Fu16.to_ne_bytes()),
    ];
    on_each_driver(|library, _| {
        for request in [single(), double().depth(16).samples(4), single().pixel_size(16)] {
            let mut context = context(library, &request.offscreen());
            for (layout, red, blue) in layouts {
                let mut block = Block::new(256 * blue.len()).unwrap();
                block.copy_from_slice(&blue.repeat(256));
                let rows = BlockLayout::new(layout, SIZE, RowOrder::BottomFirst);
                let loan = context.attach_memory(block, rows).unwrap();
                fill(&mut context, MARK, RED);
                context.swap_buffers().unwrap();
                let block = context.reclaim(loan).unwrap();
                for (i, bytes) in (0..).zip(block.chunks(blue.len())) {
                    let wanted = if holds(MARK, i % 16, i / 16) { red } else { blue };
                    assert_eq!(bytes, wanted, "pixel {i} of {layout:?}");
                }
            }
        }
    });
}

#[test]
fn memory_gets_its_picture_when_the_context_moves_on_or_is_dropped() {
    on_each_driver(|library, _| {
        let mut keeper = context(library, &single());
        let mut painter = keeper.new_shared().unwrap();
        let rows = rows_of(256, RowOrder::TopFirst);
        let loans = [RED, GREEN].map(|ink| {
            let loan = painter.attach_memory(Block::new(256 * 64).unwrap(), rows).unwrap();
            mark(&mut painter, ink, BLUE);
            (loan, ink)
        });
        let [first, (second, ink)] = loans;
        let refused = keeper.reclaim(second).unwrap_err();
        assert_eq!(refused.error.kind(), ErrorKind::Unflushed);
        drop(painter);
        for (loan, ink) in [first, (refused.value, ink)] {
            let bytes = keeper.reclaim(loan).unwrap().to_vec();
            assert_image(&image::RgbaImage::from_raw(64, 64, bytes).unwrap(), 0, marked(ink, BLUE));
        }
    });
}
