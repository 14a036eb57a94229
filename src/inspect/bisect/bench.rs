//! Runs one program on one input, however it was compiled and whatever it does.

use std::io::{self, Seek, Write};
use std::process::Command;
use std::time::{Duration, Instant};

use super::behaviour::{Behaviour, Capped, End, MOST_ERRORS, Patience, time_of};
use crate::base::diagnostic::Result;
use crate::driver::{Build, Checked, Purpose, Selection, Session, simulate, tools};
use crate::machine::target::Endian;
use crate::optimise::{Level, Withheld};
use crate::{interpret, sim};

/// What a busy machine may add to the time of a process.
const SLACK: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
pub struct Bench<'a> {
    pub session: &'a Session,
    pub selection: &'a Selection,
    pub checked: &'a Checked,
    pub input: &'a [u8],
}

/// Lends the session as `-O0` would have it.
pub fn unoptimised<T>(session: &mut Session, work: impl FnOnce(&Session) -> T) -> T {
    let level = std::mem::replace(&mut session.options.level, Level::O0);
    let result = work(session);
    session.options.level = level;
    result
}

impl Bench<'_> {
    pub fn build(self, withheld: Withheld, keep: bool) -> Result<Build> {
        self.session.build_without(self.checked, self.selection, withheld, keep)
    }

    pub fn behaviour(self, withheld: Withheld, patience: Patience) -> Behaviour {
        self.build(withheld, false).and_then(|build| self.run(&build, patience)).unwrap_or_else(Behaviour::refused)
    }

    pub fn run(self, build: &Build, patience: Patience) -> Result<Behaviour> {
        let target = &self.selection.machine.target;
        let assembly = build.assembly.as_ref().expect("the last stage ran");
        if !target.tools.simulator {
            return tools::link(target, &assembly.text)?.run(target, |command| watch(command, self.input, patience));
        }
        let heap = self.session.options.limits(target, Purpose::Run)?.heap.0;
        let limits = simulate::limits(assembly, heap, Some(patience.steps()));
        let (mut output, mut errors) = (Capped::new(patience.output), Capped::new(MOST_ERRORS));
        let outcome =
            sim::run(&simulate::assemble(&assembly.text)?, limits, &mut { self.input }, &mut output, &mut errors);
        let end = match outcome.end {
            sim::End::Exit(status) => End::Exit(status as u8),
            sim::End::OutOfSteps => End::Endless,
            // The message starts with a line of assembly that the user never sees.
            sim::End::Fault(message) => {
                End::Crash(message.split_once(": ").map_or(&*message, |(_, cause)| cause).into())
            }
        };
        Ok(Behaviour::new(end, output, errors, time_of(outcome.stats.instructions)))
    }

    /// The interpreter does not say how long it took.
    pub fn interpret(self, patience: Patience) -> Result<Behaviour> {
        let Self { session, checked, .. } = self;
        let machine = &self.selection.machine;
        let limits = session.options.limits(&machine.target, Purpose::Run)?;
        let module = session.translate(checked, machine, Purpose::Run)?;
        let settings = interpret::Settings {
            big_endian: machine.target.endian == Endian::Big,
            heap: limits.heap.0,
            stack: limits.stack.0,
            max_steps: Some(patience.steps()),
            position: &|site| session.position(checked, site),
        };
        let (mut output, mut errors) = (Capped::new(patience.output), Capped::new(MOST_ERRORS));
        let streams = interpret::Streams { input: &mut { self.input }, output: &mut output, errors: &mut errors };
        let end = match interpret::run(&module, &settings, streams) {
            interpret::End::Exit(status) => End::Exit(status as u8),
            interpret::End::OutOfSteps => End::Endless,
            interpret::End::Fault(message) => End::Crash(message),
        };
        Ok(Behaviour::new(end, output, errors, Duration::ZERO))
    }
}

/// The streams are files, so that nothing that the process does or leaves behind can block this one.
fn watch(command: &mut Command, input: &[u8], patience: Patience) -> io::Result<Behaviour> {
    let (mut stdin, mut stdout, mut stderr) = (tempfile::tempfile()?, tempfile::tempfile()?, tempfile::tempfile()?);
    stdin.write_all(input)?;
    stdin.rewind()?;
    let start = Instant::now();
    let mut child = command.stdin(stdin).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?).spawn()?;
    let size = |file: &std::fs::File| file.metadata().map_or(0, |metadata| metadata.len() as usize);
    let end = loop {
        if let Some(status) = child.try_wait()? {
            break status.code().map_or_else(|| End::Crash(status.to_string()), |code| End::Exit(code as u8));
        }
        let floods = size(&stdout) > patience.output || size(&stderr) > Patience::new(SLACK).output;
        if floods || start.elapsed() > patience.time + SLACK {
            child.kill()?;
            child.wait()?;
            break if floods { End::Flood } else { End::Endless };
        }
        std::thread::sleep(Duration::from_millis(2));
    };
    let time = start.elapsed();
    stdout.rewind()?;
    stderr.rewind()?;
    Ok(Behaviour::new(end, Capped::read(stdout, patience.output)?, Capped::read(stderr, MOST_ERRORS)?, time))
}
