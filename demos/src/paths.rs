//! The `--path` flag of the demos that can do one thing in several ways.

use clap::ValueEnum;
use clap::builder::PossibleValue;

/// The value of `--path`: a path, or the question which there are.
#[derive(Clone, Copy, PartialEq)]
pub enum Choice<P> {
    List,
    Path(P),
}

impl<P: ValueEnum + Copy + Send + Sync + 'static> Choice<P> {
    pub fn parser() -> impl clap::builder::TypedValueParser<Value = Self> {
        use clap::builder::TypedValueParser;
        let list = PossibleValue::new("list").help("Print the paths that this renderer has");
        let names = P::value_variants().iter().filter_map(P::to_possible_value).chain([list]);
        clap::builder::PossibleValuesParser::new(names)
            .map(|name| P::from_str(&name, false).map_or(Self::List, Self::Path))
    }

    pub fn path(self) -> Option<P> {
        match self {
            Self::List => None,
            Self::Path(path) => Some(path),
        }
    }
}

/// A path's name on the command line.
pub fn name(path: &impl ValueEnum) -> String {
    path.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

/// The item `steps` places after `current`, going round.
pub fn step<P: Copy + PartialEq>(all: &[P], current: P, steps: isize) -> P {
    let place = all.iter().position(|other| *other == current).unwrap_or(0);
    all[(place as isize + steps).rem_euclid(all.len() as isize) as usize]
}
