//! Cuts a failing scene down to the calls that matter.

use super::{Call, Scene};

/// A part of `scene` that still `fails`, and from which no single call can be taken.
///
/// Calls that make an object go only once nothing else is left that could need them.
pub fn shrink(mut scene: Scene, mut fails: impl FnMut(&Scene) -> bool) -> Scene {
    let mut span = scene.calls.len().div_ceil(2).max(1);
    loop {
        let before = scene.calls.len();
        // From the end, so that an object's uses go before the call that makes it. The first call
        // stays, because a drawable's contents are undefined until they are cleared.
        let mut end = before;
        while end > 1 {
            let start = end.saturating_sub(span).max(1);
            let mut smaller = scene.clone();
            smaller.calls.drain(start..end);
            if is_whole(&smaller.calls, &mut Vec::new()) && fails(&smaller) {
                scene = smaller;
            }
            end = start;
        }
        if span == 1 && scene.calls.len() == before {
            return scene;
        }
        span = span.div_ceil(2);
    }
}

/// Whether every object is made before it is used.
fn is_whole(calls: &[Call], made: &mut Vec<(char, usize)>) -> bool {
    use super::{Source, State, Uniform};
    use Call::*;
    calls.iter().all(|call| {
        let (new, used) = match call {
            Shape(id, _) => (Some(('s', *id)), vec![]),
            Texture(id, _) => (Some(('t', *id)), vec![]),
            Program(id, spec) => {
                let mut used: Vec<_> = spec.textures.iter().map(|(_, id)| ('t', *id)).collect();
                if let Source::CloneOf(original) = spec.aglow {
                    used.push(('p', original));
                }
                (Some(('p', *id)), used)
            }
            Call::Uniform(program, _, Uniform::Texture(id)) => {
                (None, vec![('p', *program), ('t', *id)])
            }
            List(_, inner) if !is_whole(inner, made) => return false,
            List(id, _) => (Some(('l', *id)), vec![]),
            Replace(id, _) | Update(id, ..) | Draw(id) | DrawInstanced(id, _) => {
                (None, vec![('s', *id)])
            }
            Sampler(id, _)
            | Upload(id, ..)
            | CopyToTexture(id, ..)
            | Set(State::Texture(_, Some(id))) => (None, vec![('t', *id)]),
            Target(colors, depth) => {
                (None, colors.iter().map(|(id, _)| id).chain(depth).map(|id| ('t', *id)).collect())
            }
            Set(State::Program(Some(id))) | Call::Uniform(id, ..) => (None, vec![('p', *id)]),
            CallList(id) => (None, vec![('l', *id)]),
            _ => (None, vec![]),
        };
        made.extend(new);
        used.iter().all(|object| made.contains(object))
    })
}
