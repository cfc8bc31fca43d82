//! Making programs.

use aglow_shader::user::UserProgram;
use aglow_stream::{LinkedProgram, scope};
use aglow_types::Result;

use super::Context;
use crate::{ObjectKind, Program, ProgramOptions, ProgramSource};

/// Programs.
impl Context {
    /// Compiles a program.
    ///
    /// # Errors
    /// `BadProgram`, with the line at fault.
    pub fn create_program(&mut self, source: ProgramSource) -> Result<Program> {
        self.create_program_with(source, &ProgramOptions::new())
    }

    /// As [`create_program`](Self::create_program), with options.
    pub fn create_program_with(
        &mut self,
        source: ProgramSource,
        options: &ProgramOptions,
    ) -> Result<Program> {
        scope!("compile program");
        logged!(self, "create_program({options:?})");
        self.report_errors(|context| {
            let code = UserProgram::compile(source)?;
            let header =
                context.recorder.member.new_header(ObjectKind::Program, options.label.clone());
            header.set_size(code.code_bytes() as u64, true);
            Ok(Program::new(header, LinkedProgram::new(code, options.label.clone())))
        })
    }
}
