//! The command line.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::builder::PossibleValuesParser;
use clap::{CommandFactory, Parser};

use crate::run::Sampling;
use crate::suites::{Round, SUITES, Suite};

/// Compares the ways to draw and upload on this machine.
#[derive(Parser)]
#[command(bin_name = "cargo xtask profile")]
pub struct Options {
    /// The suites to run; all of them by default
    #[arg(value_name = "SUITE")]
    #[arg(value_parser = PossibleValuesParser::new(SUITES.iter().map(|suite| suite.name)))]
    suites: Vec<String>,
    /// Run only this case; may be repeated
    #[arg(long = "case", value_name = "NAME")]
    cases: Vec<String>,
    /// Take fewer samples of the same work
    #[arg(long)]
    pub quick: bool,
    /// Run each case once, small, to check its pictures
    #[arg(long)]
    pub small: bool,
    /// Add wgpu and Mesa's OpenGL
    #[arg(long)]
    pub peers: bool,
    /// Use the renderer whose name contains TEXT
    #[arg(long, value_name = "TEXT")]
    pub renderer: Option<String>,
    /// Save the results here too
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,
    /// Show the change from saved results
    #[arg(long, value_name = "FILE")]
    pub compare: Option<PathBuf>,
    /// Show the ratios that Aglow aims for, beside the measured ones
    #[arg(long)]
    pub targets: bool,
    /// Write the report, results and scopes here [default: target/profile-report]
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
}

impl Options {
    /// Exits with a message if they are wrong.
    pub fn from_arguments() -> Self {
        let options = Self::parse();
        let known: Vec<_> =
            options.suites().flat_map(|suite| suite.cases).map(|(name, _)| *name).collect();
        if let Some(case) = options.cases.iter().find(|case| !known.contains(&case.as_str())) {
            let message = format!("there is no case {case:?}; choose from {}", known.join(", "));
            Self::command().error(clap::error::ErrorKind::InvalidValue, message).exit();
        }
        options
    }

    fn suites(&self) -> impl Iterator<Item = &'static Suite> {
        SUITES.iter().filter(|suite| is_chosen(&self.suites, suite.name))
    }

    pub fn rounds(&self) -> Vec<Round> {
        self.suites().flat_map(|suite| suite.rounds(|case| is_chosen(&self.cases, case))).collect()
    }

    pub fn sampling(&self) -> Sampling {
        match (self.small, self.quick) {
            (true, _) => Sampling::ONCE,
            (false, true) => Sampling::QUICK,
            (false, false) => Sampling::FULL,
        }
    }

    pub fn folder(&self) -> Result<PathBuf> {
        let beside_the_builds = || {
            let program = std::env::current_exe().ok()?;
            Some(program.ancestors().nth(2)?.join("profile-report"))
        };
        self.out.clone().or_else(beside_the_builds).context("name a folder with --out")
    }
}

fn is_chosen(chosen: &[String], name: &str) -> bool {
    chosen.is_empty() || chosen.iter().any(|other| other == name)
}
