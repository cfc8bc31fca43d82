//! The public calls, with arguments that are mostly sensible and sometimes wild.

use std::sync::Arc;

use aglow::glam::{Mat4, Vec3};
use aglow::testing::{Fault, set_plan};
use aglow::*;
use aglow_testkit::TestWindow;
use fastrand::Rng;
use parking_lot::Mutex;

use crate::gallery::{COLORED, MANY, cover, strip};

const SAMPLING: &str = "
    @group(0) @binding(0) var image: texture_2d<f32>;
    @group(0) @binding(1) var filtering: sampler;
    @vertex fn vertex(@location(0) at: vec4f) -> @builtin(position) vec4f { return at; }
    @fragment fn fragment() -> @location(0) vec4f { return textureSample(image, filtering, vec2f(0.5)); }";

/// A few objects of one kind. A new one pushes an old one out, which drops it.
pub struct Shelf<T>(Mutex<Vec<T>>);

impl<T> Default for Shelf<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Shelf<T> {
    fn put(&self, item: T) -> Result<()> {
        let mut items = self.0.lock();
        items.push(item);
        let _dropped = (items.len() > 5).then(|| items.remove(0));
        Ok(())
    }

    fn take(&self) -> Result<T> {
        self.0.lock().pop().ok_or_else(none_yet)
    }
}

fn none_yet() -> Error {
    Error::new(ErrorKind::BadState, "there is none yet")
}

/// What all the threads can reach.
#[derive(Default)]
pub struct Commons {
    formats: Vec<PixelFormat>,
    windows: Vec<Window>,
    natives: Vec<Arc<TestWindow>>,
    /// A resize waits until the window has that size, so two must not overlap.
    resizing: Mutex<()>,
    textures: Shelf<Texture>,
    pbuffers: Shelf<Pbuffer>,
    buffers: Shelf<Buffer>,
    meshes: Shelf<Mesh>,
    lists: Shelf<List>,
    programs: Shelf<Program>,
    fonts: Shelf<Font>,
    fences: Shelf<Fence>,
    readbacks: Shelf<Readback>,
    loans: Shelf<Loan>,
}

impl Commons {
    pub fn new(
        formats: Vec<PixelFormat>,
        windows: Vec<Window>,
        natives: Vec<Arc<TestWindow>>,
    ) -> Self {
        Self { formats, windows, natives, ..Self::default() }
    }
}

pub struct Actor<'a> {
    pub context: Context,
    pub random: Rng,
    spare: Context,
    all: &'a Commons,
}

impl<'a> Actor<'a> {
    pub fn new(mut context: Context, random: Rng, all: &'a Commons) -> Self {
        let mut spare = context.new_shared().unwrap();
        let pbuffer = context.create_pbuffer((16, 16)).unwrap();
        context.flush().unwrap();
        context.attach_pbuffer(&pbuffer).and(spare.attach_pbuffer(&pbuffer)).unwrap();
        Self { context, random, spare, all }
    }

    fn one_of<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.random.usize(..items.len())].clone()
    }

    fn any<T: Clone>(&mut self, shelf: &Shelf<T>) -> Result<T> {
        self.random.choice(shelf.0.lock().iter()).cloned().ok_or_else(none_yet)
    }

    fn rarely(&mut self) -> bool {
        self.random.u8(..10) == 0
    }

    /// One of the `usual` values, or now and then one that is far off.
    fn number(&mut self, usual: &[u32]) -> u32 {
        if self.rarely() {
            self.one_of(&[0, 3, 70_000, 1 << 31, u32::MAX])
        } else {
            self.one_of(usual)
        }
    }

    fn float(&mut self) -> f32 {
        let wild = [f32::NAN, f32::INFINITY, -1e30, 0.0, 5.0];
        if self.rarely() { self.one_of(&wild) } else { self.random.f32() }
    }

    fn size(&mut self) -> Size {
        let side = self.number(&[1, 4, 16, 16, 140]);
        Size::new(side, if self.rarely() { self.number(&[7]) } else { side })
    }

    fn rect(&mut self) -> Rect {
        let [x, y] = [0; 2].map(|_| self.number(&[0, 0, 1]) as i32);
        Rect::new(x, y, self.number(&[1, 4, 12]), self.number(&[1, 4]))
    }

    fn plane(&mut self) -> Plane {
        let face = if self.rarely() { self.one_of(&CubeFace::ALL) } else { CubeFace::PositiveX };
        Plane::from(face).level(self.number(&[0, 0, 0, 0, 1]))
    }

    fn layout(&mut self) -> PixelLayout {
        if self.random.bool() { PixelLayout::Rgba8 } else { self.one_of(PixelLayout::ALL) }
    }

    fn order(&mut self) -> RowOrder {
        self.one_of(&[RowOrder::TopFirst, RowOrder::BottomFirst])
    }

    fn rows(&mut self, size: Size) -> BlockLayout {
        let rows = BlockLayout::new(self.layout(), size, self.order());
        if self.rarely() { rows.row_bytes(self.number(&[66, 2400]) as usize) } else { rows }
    }

    fn bytes(&mut self) -> Vec<u8> {
        vec![self.random.u8(0x30..0x3C); if self.rarely() { 5 } else { 400_000 }]
    }

    fn block(&mut self) -> Result<Block> {
        let bytes = self.bytes();
        let mapped = self.random.bool();
        let mut block =
            if mapped { self.context.map_block(bytes.len()) } else { Block::new(bytes.len()) }?;
        block.copy_from_slice(&bytes);
        Ok(block)
    }

    fn vertices(&mut self) -> Vec<u8> {
        let mut bytes = strip([self.random.u8(..); 4], self.one_of(&[4, 300, MANY]));
        bytes.truncate(if self.rarely() { self.random.usize(..40) } else { usize::MAX });
        bytes
    }

    fn indices(&mut self) -> Vec<u32> {
        vec![0, 1, 2, 3, 2, self.number(&[1])]
    }

    fn usage(&mut self) -> Usage {
        self.one_of(&[Usage::Static, Usage::StaticWithoutCopy, Usage::Streaming])
    }

    fn primitive(&mut self) -> Primitive {
        use Primitive::*;
        self.one_of(&[Triangles, Triangles, TriangleStrip, Quads, Polygon, LineLoop, Points])
    }

    fn color_buffer(&mut self) -> ColorBuffer {
        use ColorBuffer::*;
        if self.random.u8(..4) > 0 {
            Back
        } else {
            self.one_of(&[Front, BackRight, Aux(0), Texture(1)])
        }
    }

    fn texture_options(&mut self) -> TextureOptions {
        use TextureKind::*;
        let options = TextureOptions::new()
            .kind(self.one_of(&[TwoD, TwoD, TwoD, TwoD, Rectangle, Cube]))
            .mipmaps(self.one_of(&[
                Mipmaps::None,
                Mipmaps::None,
                Mipmaps::Generated,
                Mipmaps::Given,
            ]))
            .usage(self.usage());
        let options = if self.rarely() { options.upload_path(UploadPath::Direct) } else { options };
        if self.random.bool() { options.render_target() } else { options }
    }

    fn window(&mut self) -> Window {
        self.one_of(&self.all.windows)
    }

    /// Shelves a new object, which the other threads can usually use at once.
    fn share<T>(&mut self, shelf: &Shelf<T>, item: T) -> Result<()> {
        if !self.rarely() {
            self.context.flush()?;
        }
        shelf.put(item)
    }
}

/// Declares each call's name and weight. Its arguments are drawn before the context is borrowed.
macro_rules! calls {
    ($a:ident, $c:ident; $($name:literal $weight:literal ($($argument:ident = $value:expr),*) $call:expr;)+) => {
        pub const CALLS: &[(&str, usize, fn(&mut Actor) -> Result<()>)] = &[$(($name, $weight, |$a| {
            $(let $argument = $value;)*
            let $c = &mut $a.context;
            let _ = &$c;
            let _ = $call;
            Ok(())
        })),+];
    };
}

calls! { a, c;
    "create_texture" 6 (size = a.size(), rows = a.rows(size), bytes = a.bytes(), options = a.texture_options())
        c.create_texture_with(rows.pixels(&bytes), &options).and_then(|made| a.share(&a.all.textures, made))?;
    "create_empty_texture" 2 (layout = a.layout(), size = a.size(), options = a.texture_options())
        c.create_empty_texture(layout, size, &options).and_then(|made| a.share(&a.all.textures, made))?;
    "update_texture" 6 (
        to = a.any(&a.all.textures)?, plane = a.plane(), at = (a.number(&[0]), 0),
        size = if a.random.bool() { to.size() } else { a.rect().size() }, rows = a.rows(size), bytes = a.bytes()
    ) c.update_texture_plane(&to, plane, at, rows.pixels(&bytes))?;
    "update_texture_from_block" 3 (to = a.any(&a.all.textures)?, block = a.block()?, rows = a.rows(to.size()))
        a.all.loans.put(c.update_texture_from_block(&to, Plane::DEFAULT, (0, 0), block, rows)?)?;
    "copy_to_texture" 3 (to = a.any(&a.all.textures)?, plane = a.plane(), rect = a.rect())
        c.copy_to_texture(&to, plane, (0, 0), rect)?;
    "generate_mipmaps" 2 (texture = a.any(&a.all.textures)?) c.generate_mipmaps(&texture)?;
    "read_texture" 3 (from = a.any(&a.all.textures)?, plane = a.plane(), layout = a.layout(), order = a.order())
        c.read_texture(&from, plane, layout, order)?;
    "create_surface_texture" 1 (buffer = a.color_buffer())
        c.create_surface_texture(&a.spare, buffer).and_then(|made| a.share(&a.all.textures, made))?;

    "create_buffer" 4 (bytes = a.vertices(), usage = a.usage())
        c.create_buffer(&bytes, usage).and_then(|made| a.share(&a.all.buffers, made))?;
    "replace_buffer" 3 (to = a.any(&a.all.buffers)?, bytes = a.vertices()) c.replace_buffer(&to, &bytes)?;
    "update_buffer" 3 (to = a.any(&a.all.buffers)?, at = a.number(&[0, 12]), bytes = strip([7; 4], 4))
        c.update_buffer(&to, at as usize, &bytes)?;
    "map_buffer" 2 (to = a.any(&a.all.buffers)?, end = a.number(&[48, 36_000]) as usize, start = a.number(&[0, 8])) {
        let mut mapping = c.map_buffer(&to, 0..end)?;
        mapping.fill(0);
        mapping.flush_range(start as usize..end)?
    };
    "lend_to_buffer" 1 (to = a.any(&a.all.buffers)?, block = a.block()?)
        a.all.loans.put(c.lend_to_buffer(&to, block)?)?;
    "reclaim" 3 (loan = a.all.loans.take()?) c.reclaim(loan)?.fill(1);
    "build_mesh" 4 (
        from = a.any(&a.all.buffers)?, kind = a.primitive(), offset = a.number(&[0]), indices = a.indices(),
        indexed = a.random.bool(), end = a.number(&[4])
    ) {
        let mut mesh = Mesh::builder(kind).vertices_at(&from, &COLORED, offset as usize);
        mesh = match indexed {
            true => mesh.indices(&c.create_index_buffer(&indices, Usage::Static)?),
            false => mesh.range(0..end),
        };
        a.share(&a.all.meshes, mesh.build()?)?
    };
    "edit_indices" 1 (mesh = a.any(&a.all.meshes)?, indices = a.indices())
        c.replace_buffer(mesh.index_buffer().ok_or_else(none_yet)?, &indices)?;

    "draw" 12 (mesh = a.any(&a.all.meshes)?) c.draw(&mesh)?;
    "draw_instanced" 2 (mesh = a.any(&a.all.meshes)?, count = a.random.usize(..3))
        c.draw_instanced(&mesh, &[Instance::DEFAULT; 2][..count])?;
    "draw_elements" 3 (kind = a.primitive(), bytes = a.vertices(), indices = a.indices())
        c.draw_elements(kind, &COLORED, &bytes, &indices)?;
    "begin" 5 (towards = Vec3::splat(a.float())) cover(c, [200; 4], towards)?;
    "forget_to_end" 1 () {
        let mut vertices = c.begin(Primitive::Triangles)?;
        vertices.normal(Vec3::X).vertex(Vec3::ONE);
        std::mem::forget(vertices)
    };
    "clear" 5 (value = a.float(), mask = a.one_of(&[0xFF, 0xFF, 0x0F]))
        c.clear(Clear::color([value; 4]).depth(value).stencil_masked(1, mask).accum([value; 4]))?;
    "accum" 2 (factor = a.float(), operation = a.one_of(&[Accum::Load(factor), Accum::Return(factor)]))
        c.accum(operation)?;
    "draw_pixels" 2 (size = a.size(), rows = a.rows(size), bytes = a.bytes()) c.draw_pixels(rows.pixels(&bytes))?;
    "copy_pixels" 2 (rect = a.rect()) c.copy_pixels(rect)?;
    "create_font" 1 (size = a.float() * 20.0, wanted = a.any(&a.all.fonts).is_err()) if wanted {
        c.create_font(FontSource::Default, size, FontStyle::empty()).and_then(|made| a.share(&a.all.fonts, made))?
    };
    "draw_text" 2 (font = a.any(&a.all.fonts)?, text = a.random.char(..).to_string() + "a\n") c.draw_text(&font, &text)?;
    "begin_list" 1 () c.begin_list()?;
    "end_list" 6 () c.end_list().and_then(|made| a.share(&a.all.lists, made))?;
    "end_list_into" 3 (list = a.any(&a.all.lists)?) c.end_list_into(&list)?;
    "call_list" 4 (list = a.any(&a.all.lists)?) c.call_list(&list)?;

    "set_texture" 5 (texture = a.any(&a.all.textures)?) c.set_texture(&texture);
    "create_program" 1 (cut = if a.rarely() { 90 } else { 0 })
        c.create_program(ProgramSource::Wgsl(&SAMPLING[cut..])).and_then(|made| a.share(&a.all.programs, made))?;
    "set_program" 1 (program = a.any(&a.all.programs)?, texture = a.any(&a.all.textures)?) {
        let mut program = program;
        c.set_program(&program);
        program.set_texture("image", &texture)?;
        c.set_program(&program)
    };
    "set_rectangles" 3 (viewport = a.rect(), scissor = a.rect()) (c.set_viewport(viewport), c.set_scissor(scissor));
    "set_numbers" 2 (value = a.float()) {
        c.set_model_view(Mat4::from_scale(Vec3::splat(value)));
        c.set_depth_range([value, 1.0 - value]);
        c.set_line_width(value * 4.0);
        c.set_point_size(value * 4.0);
        c.set_pixel_zoom([value; 2]);
        c.set_raster_pixel(Vec3::splat(value))?
    };
    "set_tests" 1 () {
        c.set_depth_test(DepthTest::DEFAULT);
        c.set_stencil_test(StencilTest::DEFAULT);
        c.set_blend(Blend::ALPHA)
    };
    "set_buffers" 2 (both = [a.color_buffer(), a.color_buffer()], count = a.random.usize(..3))
        (c.set_read_buffer(both[1]), c.set_draw_buffers(&both[..count])?);
    "reset_state" 6 () c.reset_state(StateGroups::all());
    "copy_state" 1 (groups = StateGroups::from_bits_retain(a.random.u32(..))) c.copy_state(&a.spare, groups)?;
    "set_option" 4 (on = a.random.bool(), option = {
        use ContextOption::*;
        a.one_of(&[BufferRect, SwapRect, ClipRegion, Batching, RenderThread, RenderThread, GpuTiming, CallLog, Advice, StateValidation])
    }) c.set_enabled(option, on);
    "place_surface" 2 (rect = a.rect(), name = a.random.u32(..2), opacity = a.one_of(&[Opacity::Opaque, Opacity::Straight])) {
        // A surface of the largest size would be legal, and only slow.
        c.set_buffer_rect(Rect { height: rect.height.min(9), ..rect });
        c.set_swap_rect(rect);
        c.set_clip_region(&rect.into());
        c.set_buffer_name(name);
        c.set_surface_opacity(opacity);
        c.set_swap_limit(rect.x as u32);
        c.order_to_front()
    };

    "create_pbuffer" 2 (
        size = a.size(), format = a.one_of(&a.all.formats), cube = a.rarely(),
        options = PbufferOptions::new().format(&format).mipmaps(a.one_of(&[Mipmaps::None, Mipmaps::Generated]))
    ) {
        let made = c.create_pbuffer_with(size, &options.kind(if cube { TextureKind::Cube } else { TextureKind::TwoD }))?;
        a.all.textures.put(made.texture().clone())?;
        a.share(&a.all.pbuffers, made)?
    };
    "attach_pbuffer" 3 (to = a.any(&a.all.pbuffers)?, plane = a.plane()) c.attach_pbuffer_plane(&to, plane)?;
    "attach_textures" 3 (one = a.any(&a.all.textures)?, other = a.any(&a.all.textures)?, plane = a.plane(), both = a.rarely())
        match one.layout().is_depth() {
            true => c.attach_textures(&[(&other, plane)][..usize::from(both)], Some((&one, plane)))?,
            false => c.attach_textures(&[(&one, plane), (&other, plane)][..1 + usize::from(both)], None)?,
        };
    "attach_memory" 2 (size = a.size(), rows = a.rows(size), block = a.block()?)
        a.all.loans.put(c.attach_memory(block, rows)?)?;
    "attach_window" 4 (window = a.window()) c.attach_window(&window)?;
    "detach" 1 (window = a.window()) c.detach_window(&window);
    "change_window" 2 (window = a.window(), side = a.one_of(&[0, 9, 33]), hidden = a.rarely(), clear = a.rarely()) {
        let turn = a.all.resizing.lock();
        a.all.natives.iter().for_each(|native| native.resize(side + 1, 24));
        drop(turn);
        window.set_size((side, 24));
        window.set_hidden(hidden);
        window.set_transparent(clear);
        window.redraw()?
    };
    "suspend" 1 (native = a.all.natives.first().ok_or_else(none_yet)?.clone())
        (a.all.windows[1].suspend(), a.all.windows[1].resume(native)?);
    "update" 2 () c.update()?;
    "swap_buffers" 8 () c.swap_buffers()?;
    "read_window" 1 (window = a.window()) c.read_window(&window)?;
    "read_pixels" 3 (rect = a.rect(), layout = a.layout(), order = a.order()) c.read_pixels(rect, layout, order)?;
    "begin_read" 2 (rect = a.rect(), layout = a.layout(), order = a.order())
        a.all.readbacks.put(c.begin_read(rect, layout, order)?)?;
    "finish_read" 2 (readback = a.all.readbacks.take()?) c.finish_read(&readback)?;
    "insert_fence" 1 () a.all.fences.put(c.insert_fence())?;
    "wait_for_fence" 1 (fence = a.any(&a.all.fences)?) c.wait_for_fence(&fence)?;
    "flush" 2 () c.flush()?;
    "finish" 1 () c.finish()?;

    "change_context" 3 () std::mem::swap(c, &mut a.spare);
    "replace_context" 1 (format = a.one_of(&a.all.formats), window = a.window()) {
        a.spare = c.new_shared_with_format(&format)?;
        a.spare.attach_window(&window)?
    };
    "run_short_of_memory" 1 (function = a.one_of(&["vkCreateImage", "vkCreateImageView", "vkCreateBuffer"])) {
        let mut next = Some(function);
        set_plan(Some(Box::new(move |call| next.take_if(|next| *next == call).map(|_| Fault::OutOfMemory))))
    };
    "set_virtual_screen" 1 (screen = a.number(&[0, 1])) c.set_virtual_screen(screen as usize)?;
    "simulate_device_loss" 1 (now = a.random.bool()) now.then(|| c.simulate_device_loss()).transpose()?;
}
