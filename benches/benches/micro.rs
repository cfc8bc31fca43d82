//! `cargo xtask bench`: the parts of Aglow that run on the CPU, one at a time.

use std::hint::black_box;
use std::time::{Duration, Instant};

use aglow::{Attribute, Blend, Context, FormatRequest, Instance, Library, PixelLayout, Pixels};
use aglow::{Primitive, Rect, Region, RendererKind, RowOrder, Size, VertexFormat, VertexLayout};
use aglow_shader::fixed_function::{Features, FixedFunction, TextureUnit};
use aglow_stream as stream;
use aglow_types::format::{self, ColorFormat, DepthFormat, RendererFacts};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use glam::{Mat4, Vec2, Vec3, Vec4};

const OBJECTS: usize = 2_000;
const TRIANGLE: [Vec3; 3] = [Vec3::ZERO, Vec3::X, Vec3::Y];

/// Off the screen, so that the untimed drawing is quick.
fn matrix(object: usize) -> Mat4 {
    Mat4::from_translation(Vec3::new(2.0 + object as f32, 0.0, 0.0))
}

fn recording(criterion: &mut Criterion) {
    let library = Library::load().unwrap_or_else(|error| panic!("{error}"));
    let mut context =
        Context::new(&library.choose_format(&FormatRequest::rgba()).unwrap()).unwrap();
    let pbuffer = context.create_pbuffer((8, 8)).unwrap();
    context.attach_pbuffer(&pbuffer).unwrap();
    let layout = VertexLayout::new().with(Attribute::Position, VertexFormat::F32x3);
    let meshes =
        [(); 8].map(|()| context.create_mesh(Primitive::Triangles, &layout, &TRIANGLE).unwrap());

    let mut group = criterion.benchmark_group("recording");
    group.throughput(Throughput::Elements(OBJECTS as u64));
    let mut bench = |name: &str, draw: &dyn Fn(&mut Context, usize) -> aglow::Result<()>| {
        let mut frame = |_| {
            let start = Instant::now();
            for object in 0..OBJECTS {
                context.set_model_view(matrix(object));
                draw(&mut context, object).unwrap();
            }
            let recorded = start.elapsed();
            context.finish().unwrap();
            recorded
        };
        group.bench_function(name, |bencher| {
            bencher.iter_custom(|frames| (0..frames).map(&mut frame).sum())
        });
    };
    bench("one-mesh", &|context, _| context.draw(&meshes[0]));
    bench("eight-meshes", &|context, object| context.draw(&meshes[object % 8]));
    bench("client-arrays", &|context, _| {
        context.draw_arrays(Primitive::Triangles, &layout, &TRIANGLE)
    });
    bench("begin-end", &|context, _| {
        let mut triangle = context.begin(Primitive::Triangles)?;
        triangle.vertex(TRIANGLE[0]).vertex(TRIANGLE[1]).vertex(TRIANGLE[2]);
        triangle.end()
    });
    bench("state-changes", &|context, object| {
        context.set_blend([Blend::ALPHA, Blend::ADDITIVE][object % 2]);
        context.draw(&meshes[0])
    });
}

/// One group of objects, each a fan of `triangles`, that take turns among `shapes` shapes.
fn group_of_fans(triangles: u32, shapes: usize, features: Features) -> stream::Stream {
    let mut encoder = stream::CommandEncoder::default();
    let fan = |_| {
        let arrays = encoder.arrays();
        let start = arrays.mark();
        for attribute in &mut arrays.attributes {
            attribute.extend((0..triangles + 2).map(|index| Vec4::splat(index as f32)));
        }
        let range = arrays.close(Primitive::TriangleFan, start, None).unwrap();
        encoder.use_arrays(range)
    };
    let shapes: Vec<_> = (0..shapes).map(fan).collect();
    let program = stream::LinkedProgram::new(FixedFunction::new(features).unwrap(), None);
    let state = stream::DrawState {
        program: encoder.add_program(&program),
        conventions: Default::default(),
        provoking: None,
        bindings: encoder.add_bindings(std::iter::empty()),
        blocks: Default::default(),
        pipeline: stream::PipelineState::PLAIN,
        dynamic: stream::DynamicState::covering(Size::new(8, 8)),
    };
    let target = encoder.add_target(&Default::default());
    encoder.begin_group(target, &state, stream::Grouping::Batched).unwrap();
    for (object, &shape) in shapes.iter().cycle().take(OBJECTS).enumerate() {
        encoder.draw(shape, Instance::new(matrix(object)));
    }
    encoder.finish(None)
}

fn batching(criterion: &mut Criterion) {
    let plain = Features::default();
    let textured = Features { units: [Some(TextureUnit::PLAIN), None], ..plain };
    let limits =
        stream::BatchLimits { line_width: 1.0, bytes: stream::ChunkSizes::default().batch_bytes };
    let mut vertices = vec![Vec4::ZERO; limits.bytes / size_of::<Vec4>()];
    let mut indices = vec![0; limits.bytes / size_of::<u32>()];
    let mut group = criterion.benchmark_group("batching");
    group.throughput(Throughput::Elements(OBJECTS as u64));
    for (name, stream) in [
        ("one-triangle", group_of_fans(1, 1, plain)),
        ("eight-shapes", group_of_fans(1, 8, plain)),
        ("textured-32-triangles", group_of_fans(32, 8, textured)),
    ] {
        let stream::Command::Draws(draws) = &stream.commands()[0] else { unreachable!() };
        let mut merge_all = || {
            for batch in stream::Batches::new(black_box(&stream), draws, 0, limits) {
                let stream::Batch::Merged(merged) = batch else { unreachable!() };
                let lanes = merged.vertex_count * merged.format.lanes();
                merged.write_vertices(black_box(&mut vertices[..lanes]));
                merged.write_indices(black_box(&mut indices[..merged.index_count]));
            }
        };
        group.bench_function(name, |bencher| bencher.iter(&mut merge_all));
    }
}

fn pixel_conversion(criterion: &mut Criterion) {
    use PixelLayout::*;
    let (size, order) = (Size::new(512, 512), RowOrder::BottomFirst);
    let mut source = vec![0; Rgba32F.image_bytes(size)];
    let mut out = source.clone();
    // No byte is large enough to make a float infinite.
    let mut random = fastrand::Rng::with_seed(1);
    source.fill_with(|| random.u8(0x30..0x40));
    let mut group = criterion.benchmark_group("pixel-conversion");
    group.throughput(Throughput::Elements(u64::from(size.width * size.height)));
    let uploads =
        [Rgba8, Bgra8, Argb8, Rgb8, Luminance8, Rgb565, Rgba4444, Argb1555, YCbCr422, Bc1, Bc3];
    let others = [(Rgba8, Rgb8), (Rgba16F, Rgba8), (Rgba32F, Rgba16F)];
    for (from, to) in uploads.map(|from| (from, Rgba8)).into_iter().chain(others) {
        let (pixels, stride) = (Pixels::new(from, size, order, &source), to.row_bytes(size.width));
        group.bench_function(format!("{from:?}-to-{to:?}"), |bencher| {
            bencher.iter(|| {
                aglow_types::pixels::convert(&pixels, black_box(&mut out), to, stride, order)
                    .unwrap()
            });
        });
    }
}

fn format_choice(criterion: &mut Criterion) {
    let kinds = [RendererKind::Discrete, RendererKind::Integrated, RendererKind::Software];
    let renderer = |(index, kind)| {
        format::renderer_info(RendererFacts {
            index,
            kind,
            window: true,
            color: ColorFormat::ALL.iter().map(|&color| (color, 0b1111)).collect(),
            depth: DepthFormat::ALL.iter().map(|&depth| (depth, 0b1111)).collect(),
            ..RendererFacts::default()
        })
    };
    let renderers: Vec<_> = kinds.into_iter().enumerate().map(renderer).collect();
    let game = FormatRequest::rgba().double_buffered().depth(24).stencil(8).samples(4);
    let text = "rgba doublebuffer depth_size=24 stencil_size=8";
    let mut group = criterion.benchmark_group("format-choice");
    for (name, request) in [("plain", FormatRequest::rgba()), ("game", game)] {
        group.bench_function(name, |bencher| {
            bencher.iter(|| format::choose(black_box(&request), &renderers).unwrap());
        });
    }
    let impossible: FormatRequest = "rgba minimum_policy depth_size 64".parse().unwrap();
    group.bench_function("refusal", |bencher| {
        bencher.iter(|| format::choose(black_box(&impossible), &renderers).unwrap_err());
    });
    group.bench_function("parse", |bencher| {
        bencher.iter(|| black_box(text).parse::<FormatRequest>().unwrap());
    });
}

fn regions(criterion: &mut Criterion) {
    let screen = Rect::new(0, 0, 1920, 1080);
    let point = |index: u8| {
        let radius = if index.is_multiple_of(2) { 500.0 } else { 300.0 };
        Vec2::new(960.0, 540.0)
            + Vec2::from_angle(f32::from(index) * std::f32::consts::TAU / 16.0) * radius
    };
    let corners: Vec<_> = (0..16).map(point).collect();
    let (oval, star) = (Region::ellipse(screen).unwrap(), Region::polygon(&corners).unwrap());
    let mut group = criterion.benchmark_group("regions");
    let mut bench = |name: &str, make: &dyn Fn() -> aglow::Result<Region>| {
        group.bench_function(name, |bencher| bencher.iter(|| make().unwrap()));
    };
    bench("ellipse", &|| Region::ellipse(black_box(screen)));
    bench("polygon", &|| Region::polygon(black_box(&corners)));
    bench("union", &|| oval.union(black_box(&star)));
    bench("difference", &|| oval.difference(black_box(&star)));
    bench("intersection", &|| oval.intersection(black_box(&star)));
    group.bench_function("contains", |bencher| bencher.iter(|| star.contains(black_box(900), 500)));
}

criterion_group! {
    name = benches;
    // Recording leaves most of each frame untimed, so criterion's defaults would take minutes.
    config = Criterion::default()
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2))
        .sample_size(20);
    targets = recording, batching, pixel_conversion, format_choice, regions
}
criterion_main!(benches);
