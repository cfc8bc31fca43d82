//! Requests from AGL's lists of integers.

use super::attribute::Attribute;
use super::request::FormatRequest;
use crate::{Error, Result, ensure, error};

impl FormatRequest {
    /// Reads an AGL attribute list, up to its `AGL_NONE` (0). What follows that is ignored, and of
    /// a repeated attribute the last counts.
    ///
    /// The terminator may be left out, unless the list then ends in a value of 0: that is the mark
    /// of an attribute that has swallowed the terminator, and it is a `BadAttribute` error, like
    /// an unknown attribute, a missing value and a negative size.
    #[doc(alias = "aglChoosePixelFormat", alias = "AGL_NONE", alias = "AGL_LEVEL")]
    pub fn from_attributes(mut list: &[i32]) -> Result<Self> {
        let mut request = Self::empty();
        while let [number, rest @ ..] = list
            && *number != 0
        {
            let attribute = numbered(*number)?;
            (request, list) = match rest {
                _ if !attribute.takes_value() => (request.with(attribute), rest),
                [] => return Err(missing_value(attribute)),
                [0] => return Err(swallowed_terminator(attribute)),
                [value, rest @ ..] => (request.with_listed_value(attribute, *value)?, rest),
            };
        }
        Ok(request)
    }

    pub(super) fn with_listed_value(self, attribute: Attribute, value: i32) -> Result<Self> {
        ensure!(
            value >= 0 || matches!(attribute, Attribute::Level | Attribute::DisplayMask),
            BadAttribute,
            "{attribute} cannot be {value}; give it 0 or more"
        );
        Ok(self.with_value(attribute, value as u32))
    }
}

pub(super) fn numbered(number: i32) -> Result<Attribute> {
    Attribute::from_number(number).ok_or_else(|| {
        error!(
            BadAttribute,
            "{number} is not a pixel format attribute; if it is a value, check that the \
             attribute before it takes one"
        )
    })
}

pub(super) fn missing_value(attribute: Attribute) -> Error {
    error!(BadAttribute, "{attribute} ({}) has no value; put a number after it", attribute as i32)
}

pub(super) fn swallowed_terminator(attribute: Attribute) -> Error {
    error!(
        BadAttribute,
        "{attribute} ({}) takes the list's terminator as its value; give it a value and then \
         AGL_NONE, or remove it",
        attribute as i32
    )
}
