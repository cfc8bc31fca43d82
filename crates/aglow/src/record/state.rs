//! A context's drawing state, and what of it is dirty.

use std::ops::{BitOr, BitOrAssign, Deref};

use aglow_types::Rect;
use aglow_types::limits::MAX_COLOR_TARGETS;
use aglow_types::shading::{
    AlphaTest, Fog, Light, Lighting, MAX_LIGHTS, Reflectance, TextureStage,
};
use aglow_types::state::{
    Blend, ClipDepth, ColorMask, Cull, DepthTest, PolygonOffset, StencilTest, Winding,
};
use aglow_types::vertex::Instance;
use glam::{Mat4, Vec2, Vec4};

use super::fields::{StateGroups, with_state_fields};
use crate::{ColorBuffer, Program, Texture};

pub(crate) type DrawBuffers = [Option<ColorBuffer>; MAX_COLOR_TARGETS];

/// A set of the state's fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct StateMask(u64);

impl StateMask {
    pub const NONE: Self = Self(0);
    /// In a list: the viewport is to cover whatever drawable the list is called in.
    const COVER_DRAWABLE: Self = Self(1 << 55);
    const LIGHTS: Self = Self(0xFF << 56);
    /// What the built-in program's uniform block does not depend on.
    pub const OUTSIDE_UNIFORMS: Self = Self::of(&[
        Field::blend,
        Field::blend_constant,
        Field::color_mask,
        Field::depth_test,
        Field::stencil,
        Field::scissor,
        Field::cull,
        Field::winding,
        Field::polygon_offset,
        Field::texture,
        Field::second_texture,
    ]);

    const fn of(fields: &[Field]) -> Self {
        match fields {
            [] => Self::NONE,
            [first, rest @ ..] => Self(1 << *first as u32 | Self::of(rest).0),
        }
    }

    fn light(index: usize) -> Self {
        Self(1 << (56 + index))
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub fn is_within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }
}

impl BitOr for StateMask {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for StateMask {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// Holds the state, and sees every change to it. Setting the value that a field has is no change.
#[derive(Default)]
pub(crate) struct StateTracker {
    state: State,
    /// The model-view matrix and the colour. They travel with each draw, so they are never dirty.
    pub instance: Instance,
    /// What differs from the state that was last applied.
    dirty: StateMask,
    /// What has been set, to any value, since the last step of the list that is being recorded.
    touched: StateMask,
}

/// Some fields with their values. The other fields are blank, so that they keep no object alive.
pub(crate) struct StateChange {
    pub mask: StateMask,
    values: Box<State>,
}

/// What a context returns to after a list.
pub(crate) struct SavedState(State, Instance);

macro_rules! declare_state {
    (
        plain { $($(#[$doc:meta])+ $group:ident $field:ident: $type:ty = $default:expr, $set:ident($argument:ty);)+ }
        other { $($other_group:ident $other:ident: $other_type:ty = $other_default:expr;)+ }
    ) => {
        declare_state! { $($group $field: $type = $default;)+ $($other_group $other: $other_type = $other_default;)+ }
    };
    ($($group:ident $field:ident: $type:ty = $default:expr;)+) => {
        #[derive(Clone)]
        pub(crate) struct State {
            $(pub $field: $type,)+
            pub lights: [Option<Light>; MAX_LIGHTS],
        }

        #[derive(Clone, Copy)]
        #[allow(non_camel_case_types)]
        enum Field {
            $($field,)+
        }

        impl Default for State {
            fn default() -> Self {
                Self { $($field: $default,)+ lights: [None; MAX_LIGHTS] }
            }
        }

        impl StateMask {
            pub fn in_groups(groups: StateGroups) -> Self {
                let all = [
                    $((StateGroups::$group, Self::of(&[Field::$field])),)+
                    (StateGroups::LIGHTING, Self::LIGHTS),
                ];
                let wanted = all.into_iter().filter(|&(group, _)| groups.contains(group));
                wanted.fold(Self::NONE, |sum, (_, fields)| sum | fields)
            }
        }

        /// The setters, which have their fields' names.
        pub(crate) struct Setters<'a>(&'a mut StateTracker);

        impl Setters<'_> {$(
            #[inline]
            pub fn $field(self, value: $type) {
                let (tracker, field) = (self.0, const { StateMask::of(&[Field::$field]) });
                tracker.touch(field);
                if tracker.state.$field != value {
                    tracker.state.$field = value;
                    tracker.dirty |= field;
                }
            }
        )+}

        impl StateTracker {
            /// Sets the fields of `mask` as `from` has them.
            pub fn copy(&mut self, from: &State, mask: StateMask) {
                $(if StateMask::of(&[Field::$field]).is_within(mask) {
                    self.set().$field(Clone::clone(&from.$field));
                })+
                for index in (0..MAX_LIGHTS).filter(|&index| StateMask::light(index).is_within(mask)) {
                    self.set_light(index, from.lights[index]);
                }
            }
        }
    };
}

with_state_fields!(declare_state);

const VIEWPORT: StateMask = StateMask::of(&[Field::viewport]);

impl StateTracker {
    #[inline]
    pub fn set(&mut self) -> Setters<'_> {
        Setters(self)
    }

    #[inline]
    fn touch(&mut self, field: StateMask) {
        self.touched |= field;
        if field == VIEWPORT {
            self.touched.0 &= !StateMask::COVER_DRAWABLE.0;
        }
    }

    /// Comparing first spares the handle's counter when a loop sets the same one each time.
    #[inline]
    pub fn set_texture(&mut self, texture: Option<&Texture>) {
        match self.state.texture.as_ref() == texture {
            true => self.touch(const { StateMask::of(&[Field::texture]) }),
            false => self.set().texture(texture.cloned()),
        }
    }

    pub fn set_light(&mut self, index: usize, light: Option<Light>) {
        self.touch(StateMask::light(index));
        if std::mem::replace(&mut self.state.lights[index], light) != light {
            self.dirty |= StateMask::light(index);
        }
    }

    /// Gives some groups their first values, with a viewport that covers `drawable`.
    pub fn reset(&mut self, groups: StateGroups, drawable: Rect) {
        self.copy(&State { viewport: drawable, ..State::default() }, StateMask::in_groups(groups));
        if groups.contains(StateGroups::VIEWPORT) {
            self.touched |= StateMask::COVER_DRAWABLE;
        }
        self.copy_instance(&Instance::DEFAULT, groups);
    }

    pub fn copy_instance(&mut self, from: &Instance, groups: StateGroups) {
        if groups.contains(StateGroups::CURRENT) {
            self.instance.color = from.color;
        }
        if groups.contains(StateGroups::TRANSFORM) {
            self.instance.transform = from.transform;
        }
    }

    #[inline]
    pub(super) fn dirty(&self) -> StateMask {
        self.dirty
    }

    #[inline]
    pub(super) fn mark_clean(&mut self) {
        self.dirty = StateMask::NONE;
    }

    /// Starts tracking what a list sets. Its matrix and colour are relative to its caller's.
    pub fn begin_list(&mut self) -> SavedState {
        self.touched = StateMask::NONE;
        SavedState(self.state.clone(), std::mem::take(&mut self.instance))
    }

    pub fn end_list(&mut self, SavedState(state, instance): SavedState) {
        self.copy(&state, StateMask(!0));
        self.instance = instance;
    }

    /// What has been set since the last call, if anything.
    pub fn take_change(&mut self) -> Option<StateChange> {
        let mask = std::mem::take(&mut self.touched);
        (!mask.is_empty()).then(|| {
            let mut only = Self::default();
            only.copy(&self.state, mask);
            StateChange { mask, values: Box::new(only.state) }
        })
    }

    /// `drawable` gives the rectangle that covers the context's drawable.
    pub fn apply_change(&mut self, change: &StateChange, drawable: impl FnOnce() -> Rect) {
        self.copy(&change.values, change.mask);
        if StateMask::COVER_DRAWABLE.is_within(change.mask) {
            self.set().viewport(drawable());
        }
    }
}

impl Deref for StateTracker {
    type Target = State;

    #[inline]
    fn deref(&self) -> &State {
        &self.state
    }
}
