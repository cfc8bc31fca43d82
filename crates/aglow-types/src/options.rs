//! Plain option values, declared once with their defaults.

/// Declares a non-exhaustive struct with its `Default` and a builder method for each field.
/// `=> into` lets that method take anything that converts to the field's type.
macro_rules! options {
    (
        $(#[$meta:meta])*
        pub struct $name:ident {
            $($(#[doc = $doc:literal])+ $field:ident: $type:ty = $default:expr $(=> $into:ident)?,)+
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[doc = $doc])+ pub $field: $type,)+
        }

        impl Default for $name {
            fn default() -> Self {
                Self::DEFAULT
            }
        }

        impl $name {
            /// The default, for use in constants.
            pub const DEFAULT: Self = Self { $($field: $default,)+ };

            $(options!(@builder $(#[doc = $doc])+ $field: $type $(, $into)?);)+
        }
    };
    (@builder $(#[$doc:meta])+ $field:ident: $type:ty) => {
        $(#[$doc])+
        #[must_use]
        pub const fn $field(mut self, $field: $type) -> Self {
            self.$field = $field;
            self
        }
    };
    (@builder $(#[$doc:meta])+ $field:ident: $type:ty, into) => {
        $(#[$doc])+
        #[must_use]
        pub fn $field(mut self, $field: impl Into<$type>) -> Self {
            self.$field = $field.into();
            self
        }
    };
}
