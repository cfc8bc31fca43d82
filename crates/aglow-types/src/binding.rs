//! A program's binding layout: the resources that it uses, as reflection found them.
//!
//! Whatever numbers its source gave them, they are moved to these descriptors:
//!
//! | Set | Binding | Holds |
//! |---|---|---|
//! | 0 | i | Uniform block i, at a dynamic offset |
//! | 1 | 2i | The resource in slot i |
//! | 1 | 2i + 1 | A sampler with the settings of slot i |

use crate::texture::Dimension;

/// The descriptor set of the uniform blocks.
pub const UNIFORM_SET: u32 = 0;
/// The descriptor set of the slots.
pub const RESOURCE_SET: u32 = 1;

/// The binding of the resource in `slot`.
pub const fn resource_binding(slot: usize) -> u32 {
    2 * slot as u32
}

/// The binding of the sampler that takes its settings from `slot`.
pub const fn sampler_binding(slot: usize) -> u32 {
    resource_binding(slot) + 1
}

bitflags::bitflags! {
    /// The stages that use a resource. Some drivers copy state for every stage that can see it.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Stages: u8 {
        /// The vertex stage.
        const VERTEX = 1;
        /// The fragment stage.
        const FRAGMENT = 2;
    }
}

/// What a slot holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BindingKind {
    /// A texture of floats.
    Texture(Dimension),
}

/// One resource of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    /// What it holds.
    pub kind: BindingKind,
    /// The stages that use it.
    pub stages: Stages,
    /// The stages that use a sampler with its settings.
    pub sampler_stages: Stages,
    /// A bit for each slot that is sampled with those settings.
    pub sampled_slots: u64,
}

/// One uniform block of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct UniformBlock {
    /// Its size.
    pub bytes: u32,
    /// The stages that read it.
    pub stages: Stages,
}

/// All the resources of a program. It has no names, so programs of one shape share descriptors.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct BindingLayout {
    /// The uniform blocks.
    pub blocks: Vec<UniformBlock>,
    /// The other resources.
    pub slots: Vec<Slot>,
}
