//! What is uploaded when, and that it all goes away again.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use aglow::glam::Vec3;
use aglow_testkit::on_each_driver;

use crate::*;

thread_local! {
    /// The allocations that this thread has made, and the bytes that it holds.
    static HEAP: Cell<(usize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HEAP.set((HEAP.get().0 + 1, HEAP.get().1 + layout.size() as isize));
        // SAFETY: the caller keeps `alloc`'s contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HEAP.set((HEAP.get().0, HEAP.get().1 - layout.size() as isize));
        // SAFETY: the pointer came from `alloc` above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Device bytes, objects and side tables, once the GPU has finished.
fn holdings(world: &mut World, target: Entity) -> [u64; 6] {
    let batches = frame(world).batches;
    let mut groups = world.resource_mut::<ShareGroups>();
    let uploaded = groups.uploaded();
    let context = groups.context(target).unwrap();
    context.finish().unwrap();
    let (memory, objects) = (context.memory_use(), context.live_objects().len());
    [
        memory.buffers,
        memory.textures,
        memory.drawables,
        objects as u64,
        uploaded as u64,
        batches as u64,
    ]
}

fn textured(i: usize) -> (Mesh, Material) {
    (Mesh::rectangle(0.01, 0.01), Material::default().texture(texel([i as u8; 4])))
}

#[test]
fn churn_returns_to_where_it_began() {
    on_each_world(|world| {
        let target = spawn_target(world);
        world.spawn(textured(0));
        holdings(world, target);
        let start = holdings(world, target);
        let mut heap = Vec::with_capacity(50);
        for round in 0..50 {
            let looks: Vec<_> = (0..10).map(textured).collect();
            let all: Vec<_> = world.spawn_batch(looks.into_iter().cycle().take(1000)).collect();
            assert_eq!(frame(world).drawn, 1001);
            for (i, &entity) in all.iter().enumerate().take(300) {
                let mut entity = world.entity_mut(entity);
                match (i + round) % 100 {
                    0 => entity.insert(textured(i)),
                    1..50 => entity.remove::<Material>(),
                    _ => entity.remove::<Mesh>(),
                };
            }
            let extra = (OffscreenTarget::new(8, 8), SharesWith(target));
            let extra = world.spawn(extra).id();
            assert_eq!(frame(world).drawn, 851);
            all.into_iter().chain([extra]).for_each(|entity| assert!(world.despawn(entity)));
            assert_eq!(holdings(world, target), start, "in round {round}");
            heap.push(HEAP.get().1);
        }
        let peak = |rounds: &[isize]| *rounds.iter().max().unwrap();
        assert!(peak(&heap[30..]) - peak(&heap[..30]) < 20_000, "{heap:?}");
    });
}

#[test]
fn unchanged_data_is_uploaded_once() {
    on_each_world(|world| {
        let first = spawn_surface(world);
        let second = spawn_surface(world);
        world.entity_mut(second).insert(SharesWith(first));
        let look = textured(200);
        let entity = world.spawn(look.clone()).id();
        assert_eq!(frame(world).work.uploads.staged, 1);
        world.get_mut::<Material>(entity).unwrap().double_sided = true;
        assert_eq!(frame(world).work.bytes_uploaded, 0);
        world.despawn(entity);
        frame(world);
        world.spawn(look);
        let stats = frame(world);
        assert_eq!((stats.drawn, stats.work.bytes_uploaded), (2, 0));
    });
}

#[test]
fn uploads_keep_within_their_budget() {
    on_each_world(|world| {
        let target = spawn_target(world);
        world.entity_mut(target).insert(Redraw::OnRequest);
        let mesh = Mesh::rectangle(2.0, 2.0);
        for (z, fill) in (0..).zip([RED, RED, RED, RED, GREEN]) {
            let texture = Texture::new(&RgbaImage::from_pixel(32, 32, fill.into())).unwrap();
            let place = Transform::from_xyz(0.0, 0.0, z as f32);
            world.spawn((mesh.clone(), Material::unlit(Vec4::ONE).texture(texture), place));
        }
        for (budget, wanted) in [(9000, (2, 3)), (0, (3, 2)), (9000, (5, 0)), (9000, (0, 0))] {
            world.insert_resource(UploadBudget(budget));
            let stats = frame(world);
            assert_eq!((stats.drawn, stats.waiting), wanted);
            assert!(stats.work.bytes_uploaded <= budget.max(4096) as u64);
        }
        assert_eq!(center(world, target), GREEN);
    });
}

#[test]
fn a_steady_frame_allocates_nothing_until_it_is_submitted() {
    #[derive(Resource, Default)]
    struct Drawn(usize);

    on_each_world(|world| {
        let screen = spawn_surface(world);
        let inner = spawn_target(world);
        world.entity_mut(inner).insert(SharesWith(screen));
        world.spawn(LightSource::point([1.0; 3]));
        let (mesh, material) = textured(9);
        let parent = world.spawn((mesh.clone(), Material::showing(inner))).id();
        for i in 0..300 {
            let alpha = [AlphaMode::Opaque, AlphaMode::Blend][i % 2];
            world.spawn((mesh.clone(), material.clone().alpha(alpha), ChildOf(parent)));
        }
        world.init_resource::<Drawn>();
        let count = |mut drawn: ResMut<Drawn>| drawn.0 = HEAP.get().0;
        let count = count.after(RenderSystems::Draw).before(RenderSystems::Present);
        world.resource_mut::<Schedules>().add_systems(Render, count);
        let allocations = [(); 12].map(|()| {
            world.get_mut::<Transform>(parent).unwrap().translation += Vec3::X * 0.01;
            let before = HEAP.get().0;
            render(world);
            let counts = (world.resource::<Drawn>().0 - before, HEAP.get().0 - before);
            // Or the counts would depend on how far the driver lags.
            world.resource_mut::<Surfaces>().context(screen).unwrap().finish().unwrap();
            counts
        });
        // What a submission costs a bare context is not the world's doing.
        let context = world.resource_mut::<Surfaces>().into_inner().context(screen).unwrap();
        let swap = || {
            let before = HEAP.get().0;
            context
                .clear(aglow::Clear::color(Vec4::W))
                .and_then(|()| context.swap_buffers())
                .unwrap();
            HEAP.get().0 - before
        };
        let bare = std::iter::repeat_with(swap).take(4).max().unwrap();
        let steady = &allocations[8..];
        assert!(steady.iter().all(|it| it.0 == 0), "{allocations:?}");
        assert!(steady.iter().any(|it| it.1 <= bare), "{allocations:?} against {bare}");
    });
}

#[test]
fn closing_either_window_leaves_the_other_its_textures() {
    for closed in [0, 1] {
        on_each_world(|world| {
            let pair = [(); 2].map(|()| spawn_surface(world));
            world.entity_mut(pair[1]).insert(SharesWith(pair[0]));
            let inner = (OffscreenTarget::new(2, 2), SharesWith(pair[0]), Redraw::OnRequest);
            let inner = world.spawn((inner, Background::color(color(BLUE)))).id();
            for (x, texture) in [(-1.0, texel(RED)), (1.0, Texture::of_target(inner))] {
                let (mesh, material) = sheet(WHITE);
                world.spawn((mesh, material.texture(texture), Transform::from_xyz(x, 0.0, 0.0)));
            }
            frame(world);
            world.despawn(pair[closed]);
            for _ in 0..100 {
                let stats = frame(world);
                assert_eq!((stats.targets, stats.work.bytes_uploaded), (1, 0));
            }
            assert_eq!([4, 28].map(|x| pixel(world, pair[1 - closed], x, 4)), [RED, BLUE]);
        });
    }
}

#[test]
fn despawning_the_last_target_closes_the_renderer() {
    on_each_driver(|library, _| {
        let world = &mut world_on(library);
        let targets = [spawn_surface(world), spawn_target(world)];
        world.spawn(textured(1));
        frame(world);
        assert_eq!(library.open_renderers(), 1);
        targets.into_iter().for_each(|target| assert!(world.despawn(target)));
        frame(world);
        assert_eq!(world.resource::<OffscreenTargets>().count(), 0);
        assert_eq!(world.resource::<SwapIntervals>().status(targets[0]), None);
        assert_eq!(library.open_renderers(), 0);
    });
}

#[test]
fn a_world_and_what_was_taken_from_it_drop_in_any_order() {
    on_each_driver(|library, _| {
        for order in 0..24 {
            let mut world = world_on(library);
            let [screen, target] = [spawn_surface(&mut world), spawn_target(&mut world)];
            frame(&mut world);
            let window = world.resource::<Surfaces>().window(screen).cloned();
            let pbuffer = world.resource::<OffscreenTargets>().pbuffer(target).cloned();
            let context = world.resource_mut::<Surfaces>().context(screen).unwrap().new_shared();
            let mut all: Vec<Box<dyn Send>> =
                vec![Box::new(world), Box::new(window), Box::new(pbuffer), Box::new(context)];
            for place in [order % 4, order / 4 % 3, order / 12, 0] {
                drop(all.remove(place));
            }
        }
        assert_eq!(library.open_renderers(), 0);
    });
}

#[test]
fn text_that_grows_each_frame_parses_its_font_once_and_holds_bounded_memory() {
    let outside = Font::bytes(epaint_default_fonts::UBUNTU_LIGHT);
    for (font, size) in [(outside, 16.0), (Font::default(), 70.0)] {
        on_each_world(|world| {
            spawn_surface(world);
            let entity = world.spawn(Text::new("a").font(font.clone()).size(size)).id();
            let mut grow = |frames| {
                let (allocations, bytes) = HEAP.get();
                for _ in 0..frames {
                    world.get_mut::<Text>(entity).unwrap().size += 0.1;
                    frame(world);
                }
                ((HEAP.get().0 - allocations) / frames, HEAP.get().1 - bytes)
            };
            grow(2);
            // Parsing allocates for each of the font's glyphs, of which there are over a thousand.
            let (allocations, _) = grow(2);
            assert!(allocations < 1000, "{allocations} allocations a frame");
            grow(40);
            let (_, bytes) = grow(40);
            assert!(bytes < 1 << 20, "{bytes} bytes more");
        });
    }
}
