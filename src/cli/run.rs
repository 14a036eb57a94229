//! `tigerc run`.

use std::io;
use std::path::PathBuf;
use std::process::{Command, ExitStatus};

use super::output;
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::base::files;
use crate::base::source::{FileId, Span};
use crate::driver::{Purpose, Session, simulate, tools};
use crate::interpret;
use crate::machine::Machine;
use crate::machine::target::Endian;
use crate::optimise::Level;
use crate::sim::{self, End, Image};

/// As `timeout` has it.
const OUT_OF_STEPS: u8 = 124;

/// Compile a program and run it: on the built-in simulator, natively, or through the target's runner
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tigerc run queens.tig --stats")]
pub struct Run {
    /// The Tiger program, - for standard input, or a .s file for the simulator
    file: PathBuf,
    /// Print the collector's counts, and the simulator's, on standard error
    #[arg(long)]
    stats: bool,
    /// Run the unoptimised IR on the interpreter, which never collects garbage
    #[arg(long, conflicts_with = "stats")]
    interpret: bool,
    /// Stop the simulator after N instructions, or the interpreter after N statements, with status 124
    #[arg(long, value_name = "N")]
    max_steps: Option<u64>,
}

impl Run {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        let selection = session.load_machine()?;
        let target = &selection.machine.target;
        let is_assembly = self.file.extension().is_some_and(|extension| extension == "s" || extension == "asm");
        if self.interpret && !is_assembly {
            return self.interpret(session, &selection.machine);
        }
        if self.interpret {
            return Err(Diagnostic::new(Kind::Usage, "--interpret takes a Tiger program, not assembly").into());
        }
        if !target.tools.simulator && (is_assembly || self.max_steps.is_some()) {
            let message = format!(
                "--max-steps and assembly files need the simulator, which target `{}` does not use",
                target.name
            );
            return Err(Diagnostic::new(Kind::Usage, message).into());
        }
        let purpose = if self.stats { Purpose::RunWithStatistics } else { Purpose::Run };
        let limits = session.options.limits(target, purpose)?;
        let file = files::read(&self.file, &mut session.sources)?;
        if is_assembly {
            let limits = sim::Limits { heap: limits.heap.0, stack: limits.stack.0, max_steps: self.max_steps };
            return self.simulate(&assemble_file(session, file)?, limits);
        }
        let checked = session.check(file)?;
        super::check::enforce_rules(session, &checked)?;
        let assembly = session.assemble(&checked, &selection, purpose)?;
        output::report(session, &session.take_warnings());
        drop(checked);
        if target.tools.simulator {
            return self.simulate(
                &simulate::assemble(&assembly.text)?,
                simulate::limits(&assembly, limits.heap.0, self.max_steps),
            );
        }
        Ok(status_of(tools::link(target, &assembly.text)?.run(target, Command::status)?))
    }

    fn simulate(&self, image: &Image, limits: sim::Limits) -> Result<u8> {
        let outcome =
            sim::run(image, limits, &mut io::stdin().lock(), &mut io::stdout().lock(), &mut io::stderr().lock());
        if self.stats {
            let sim::Stats { instructions, loads, stores, calls } = outcome.stats;
            output::say(format_args!(
                "instructions: {instructions}\nloads: {loads}\nstores: {stores}\ncalls: {calls}\n"
            ));
        }
        match outcome.end {
            End::Exit(status) => Ok(status as u8),
            End::Fault(message) => Err(Diagnostic::failure(format!("the simulator stopped: {message}")).into()),
            End::OutOfSteps => Ok(self.out_of_steps("instructions")),
        }
    }

    fn interpret(&self, session: &mut Session, machine: &Machine) -> Result<u8> {
        session.options.level = Level::O0;
        let limits = session.options.limits(&machine.target, Purpose::Run)?;
        let file = files::read(&self.file, &mut session.sources)?;
        let checked = session.check(file)?;
        let module = session.translate(&checked, machine, Purpose::Run)?;
        let settings = interpret::Settings {
            big_endian: machine.target.endian == Endian::Big,
            heap: limits.heap.0,
            stack: limits.stack.0,
            max_steps: self.max_steps,
            position: &|site| session.position(&checked, site),
        };
        let (input, output, errors) = (&mut io::stdin().lock(), &mut io::stdout().lock(), &mut io::stderr().lock());
        match interpret::run(&module, &settings, interpret::Streams { input, output, errors }) {
            interpret::End::Exit(status) => Ok(status as u8),
            interpret::End::Fault(message) => {
                Err(Diagnostic::failure(format!("the interpreter stopped: {message}")).into())
            }
            interpret::End::OutOfSteps => Ok(self.out_of_steps("statements")),
        }
    }

    fn out_of_steps(&self, unit: &str) -> u8 {
        let steps = self.max_steps.unwrap_or_default();
        output::say(format_args!("{}: stopped after {steps} {unit} (--max-steps)\n", self.file.display()));
        OUT_OF_STEPS
    }
}

fn assemble_file(session: &Session, file: FileId) -> Result<Image> {
    let text = &session.sources.file(file).text;
    sim::assemble(text).map_err(|error| {
        let start: usize = text.split_inclusive('\n').take((error.line as usize).saturating_sub(1)).map(str::len).sum();
        let length = text[start..].lines().next().map_or(0, str::len);
        Diagnostic::failure(error.message).label(Span::new(file, start..start + length), "here").into()
    })
}

/// A shell's way: a program that a signal ended has 128 plus its number.
fn status_of(status: ExitStatus) -> u8 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        const CLOSED_PIPE: i32 = 13;
        if signal != CLOSED_PIPE {
            output::say(format_args!("the program ended with {status}\n"));
        }
        return (128 + signal) as u8;
    }
    status.code().unwrap_or(1) as u8
}
