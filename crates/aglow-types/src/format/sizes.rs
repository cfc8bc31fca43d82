//! One requested size: which real sizes it allows, and which it likes best.

use std::fmt;

/// How a real size is compared with the requested one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Rule {
    /// As the attribute and the request's policy say. It is resolved before a choice is made.
    Policy,
    /// Any buffer that exists; the nearest is best.
    Nearest,
    /// Any buffer that exists; the largest is best.
    Largest,
    /// The value or more; the smallest is best.
    Sufficient,
    Equal,
    NotEqual,
    // With these four the largest is best, as in GLUT.
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Wanted {
    pub rule: Rule,
    pub value: u32,
}

/// How badly a size fits. Lower is better.
pub(super) type Cost = i64;

impl Wanted {
    pub fn new(rule: Rule, value: u32) -> Self {
        Self { rule, value }
    }

    pub fn allows(self, size: u32) -> bool {
        match self.rule {
            Rule::Policy | Rule::Nearest | Rule::Largest => size > 0,
            Rule::Sufficient | Rule::AtLeast => size >= self.value,
            Rule::Equal => size == self.value,
            Rule::NotEqual => size != self.value,
            Rule::Less => size < self.value,
            Rule::AtMost => size <= self.value,
            Rule::Greater => size > self.value,
        }
    }

    pub fn cost(self, size: u32) -> Cost {
        match self.rule {
            Rule::Policy | Rule::Nearest | Rule::Sufficient => size.abs_diff(self.value).into(),
            Rule::Equal | Rule::NotEqual => 0,
            Rule::Largest | Rule::Less | Rule::AtMost | Rule::Greater | Rule::AtLeast => {
                -Cost::from(size)
            }
        }
    }
}

impl fmt::Display for Wanted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.value;
        match self.rule {
            Rule::Policy | Rule::Nearest | Rule::Largest => write!(f, "{value}"),
            Rule::Sufficient | Rule::AtLeast => write!(f, "{value} or more"),
            Rule::Equal => write!(f, "exactly {value}"),
            Rule::NotEqual => write!(f, "other than {value}"),
            Rule::Less => write!(f, "below {value}"),
            Rule::AtMost => write!(f, "{value} or less"),
            Rule::Greater => write!(f, "above {value}"),
        }
    }
}
