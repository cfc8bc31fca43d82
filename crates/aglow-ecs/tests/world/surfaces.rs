//! Each setting of a surface takes effect on the next frame, and removing it restores the default.

use aglow::{Context, FormatRequest, Opacity, Rect, Region, Size};

use crate::*;

fn context(world: &mut World, surface: Entity) -> &mut Context {
    world.resource_mut::<Surfaces>().into_inner().context(surface).unwrap()
}

/// Renders, and gives two pixels of the window: near its bottom left, and near its top right.
fn corners(world: &mut World, surface: Entity) -> [[u8; 4]; 2] {
    frame(world);
    let window = world.resource::<Surfaces>().window(surface).unwrap().clone();
    let picture = context(world, surface).read_window(&window).unwrap();
    [2, SIDE - 2].map(|at| picture.rgba8(at, at).unwrap())
}

/// A blue surface, and a red one with half its alpha in front of it.
fn two_surfaces(world: &mut World) -> [Entity; 2] {
    let surface = Surface::headless(SIDE, SIDE);
    let back = world.spawn((surface.clone(), Background::color(color(BLUE)))).id();
    let front = (surface, Background::color([1.0, 0.0, 0.0, 0.5]), SharesWith(back));
    [back, world.spawn((front, Redraw::OnRequest)).id()]
}

fn check_placement<C: Component>(setting: impl Fn() -> C, wanted: [[u8; 4]; 2]) {
    on_each_world(|world| {
        let [_, front] = two_surfaces(world);
        assert_eq!(corners(world, front), [RED; 2]);
        world.entity_mut(front).insert(setting());
        corners(world, front).into_iter().zip(wanted).for_each(|(a, b)| assert_near(a, b));
        world.entity_mut(front).remove::<C>();
        assert_eq!(corners(world, front), [RED; 2]);
    });
}

#[test]
fn buffer_rect() {
    check_placement(|| BufferRect(Rect::new(0, 0, 8, 8)), [RED, BLUE]);
}

#[test]
fn clip_region() {
    check_placement(|| ClipRegion(Region::from(Rect::new(16, 16, 16, 16))), [BLUE, RED]);
}

#[test]
fn opacity() {
    check_placement(|| SurfaceOpacity(Opacity::Straight), [[128, 0, 127, 255]; 2]);
}

#[test]
fn order() {
    check_placement(|| StackOrder(-1), [BLUE; 2]);
    on_each_world(|world| {
        let [back, front] = two_surfaces(world);
        world.entity_mut(back).insert(StackOrder(2));
        world.entity_mut(front).insert(StackOrder(1));
        assert_eq!(corners(world, front), [BLUE; 2]);
        world.despawn(back);
        assert_eq!(corners(world, front), [RED; 2]);
    });
}

#[test]
fn swap_rect() {
    on_each_world(|world| {
        let screen =
            world.spawn((Surface::headless(SIDE, SIDE), Background::color(color(RED)))).id();
        frame(world);
        let part = SwapRect(Rect::new(0, 0, 8, 8));
        world.entity_mut(screen).insert((part, Background::color(color(BLUE))));
        assert_eq!(corners(world, screen), [BLUE, RED]);
        world.entity_mut(screen).remove::<SwapRect>();
        assert_eq!(corners(world, screen), [BLUE; 2]);
    });
}

#[test]
fn backing_size_and_resizing() {
    on_each_world(|world| {
        let screen = spawn_surface(world);
        world.spawn((sheet(RED), Transform::from_xyz(-1.0, 0.0, 0.0)));
        world.entity_mut(screen).insert((BackingSize(Size::new(8, 8)), Redraw::OnRequest));
        assert_eq!(corners(world, screen), [RED, BLACK]);
        assert_eq!(screenshot(world, screen).unwrap().size(), Size::new(8, 8));
        world.entity_mut(screen).remove::<BackingSize>();
        for size in [(640, 0), (0, 0), (64, 32)] {
            world.resource::<Surfaces>().window(screen).unwrap().set_size(size);
            frame(world);
        }
        // Twice as wide, it sees from −2 to 2.
        assert_eq!([0, 31, 32].map(|x| pixel(world, screen, x, 9)), [RED, RED, BLACK]);
    });
}

#[test]
fn swap_interval_limit_and_format() {
    on_each_world(|world| {
        let [first, second] = [(); 2].map(|()| spawn_surface(world));
        let settings = |world: &mut World, surface| {
            frame(world);
            let context = context(world, surface);
            let samples = context.screen_format().samples();
            (context.swap_interval().refreshes(), context.swap_limit(), samples)
        };
        let format = Format(FormatRequest::rgba().double_buffered().samples(4));
        assert_eq!(settings(world, second), (0, 1, 0));
        let window = world.resource::<Surfaces>().window(second).cloned();
        world.entity_mut(second).insert((SwapInterval::every(2), SwapLimit(3), format));
        assert_eq!([first, second].map(|it| settings(world, it)), [(0, 1, 0), (2, 3, 4)]);
        assert_eq!(world.resource::<Surfaces>().window(second), window.as_ref());
        assert!(world.resource::<SwapIntervals>().status(second).unwrap().achieved_interval > 0.0);
        world.entity_mut(second).remove::<(SwapInterval, SwapLimit, Format)>();
        world.resource_mut::<SwapIntervals>().default = SwapInterval::every(1);
        assert_eq!(settings(world, second), (1, 1, 0));
    });
}

#[test]
fn share_groups_follow_their_links() {
    on_each_world(|world| {
        let [a, b, c] = [(); 3].map(|()| spawn_surface(world));
        world.spawn(sheet(RED));
        let groups = |world: &mut World| {
            frame(world);
            assert_eq!(center(world, c), RED);
            let groups = world.resource::<ShareGroups>();
            assert_eq!(groups.uploaded(), groups.count());
            groups.count()
        };
        assert_eq!(groups(world), 3);
        world.entity_mut(c).insert(SharesWith(b));
        assert_eq!(groups(world), 2);
        world.entity_mut(b).insert(SharesWith(a));
        assert_eq!(groups(world), 1);
        world.entity_mut(a).insert(SharesWith(c));
        assert_eq!(groups(world), 1);
        world.despawn(b);
        assert_eq!(groups(world), 1);
        world.entity_mut(a).remove::<SharesWith>();
        world.entity_mut(c).remove::<SharesWith>();
        assert_eq!(groups(world), 2);
    });
}
