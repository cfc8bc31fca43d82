//! What a display list holds, and what it leaves to its caller.

use super::*;

fn record(context: &mut Context, calls: impl FnOnce(&mut Context)) -> List {
    context.begin_list().unwrap();
    calls(context);
    context.end_list().unwrap()
}

#[test]
fn a_list_keeps_alive_only_what_it_set() {
    const PLAIN: &str = "@vertex fn place() -> @builtin(position) vec4f { return vec4f(); }
        @fragment fn paint() -> @location(0) vec4f { return vec4f(); }";
    on_lavapipe(|library| {
        let mut context = small_context(library);
        let [first, second, own] =
            [(); 3].map(|()| context.create_texture(rgba((1, 1), &GREEN)).unwrap());
        let program = wgsl(&mut context, PLAIN);
        context.set_texture(&first);
        context.set_second_texture(&second);
        context.set_program(&program);
        let list = record(&mut context, |context| {
            context.set_cull(Cull::Back);
            cover(context);
            context.set_texture(&own);
            cover(context);
        });
        context.reset_state(StateGroups::all());
        let ids = [first.id(), second.id(), program.id(), own.id()];
        drop((first, second, program, own));
        let live = context.live_objects();
        assert_eq!(
            ids.map(|id| live.iter().any(|info| info.id == id)),
            [false, false, false, true]
        );
        context.call_list(&list).unwrap();
        assert_eq!(pixel(&mut context, 8, 8), GREEN);
    });
}

#[test]
fn a_reset_in_a_list_covers_the_drawable_of_its_call() {
    on_lavapipe(|library| {
        let mut context = small_context(library);
        context.detach();
        let corner = Rect::new(0, 0, 2, 2);
        let [whole, small] = [None, Some(corner)].map(|viewport| {
            record(&mut context, |context| {
                context.reset_state(StateGroups::all());
                viewport.inspect(|&viewport| context.set_viewport(viewport));
                cover(context);
            })
        });
        for side in [8, 32] {
            let pbuffer = context.create_pbuffer((side, side)).unwrap();
            context.attach_pbuffer(&pbuffer).unwrap();
            context.set_viewport(Rect::new(0, 0, 1, 1));
            context.call_list(&small).unwrap();
            assert_eq!([1, side - 1].map(|at| pixel(&mut context, at, at)), [WHITE, [0; 4]]);
            context.call_list(&whole).unwrap();
            assert_eq!(pixel(&mut context, side - 1, side - 1), WHITE);
            assert_eq!(context.viewport(), Rect::new(0, 0, 1, 1));
        }
    });
}

#[test]
fn a_reset_in_a_list_moves_the_raster_position_when_it_is_called() {
    on_lavapipe(|library| {
        let mut context = small_context(library);
        context.set_raster_pixel([3.0, 4.0, 0.0]).unwrap();
        let list = record(&mut context, |context| context.reset_state(StateGroups::CURRENT));
        assert_eq!(context.raster_position(), Some(Vec3::new(3.0, 4.0, 0.0)));
        context.call_list(&list).unwrap();
        assert_eq!(context.raster_position(), Some(Vec3::ZERO));
    });
}
