//! Assembling and running a test program that may be rejected, crash or never end.

use std::io::{self, Read};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use crate::base::diagnostic::{Diagnostic, Errors, Result};
use crate::driver::tools;
use crate::machine::target::Target;
use crate::sim::{self, End};

/// A program that writes nothing for this long is taken to be stuck.
const PATIENCE: Duration = Duration::from_secs(10);
/// The simulator's steps for each byte of the program, which runs straight through.
const STEPS_PER_BYTE: u64 = 4;
const STUCK: &str = "it never ends";

pub enum Launch {
    /// The lines that the tool named, counted from 1, each with its complaint; and the error as a whole.
    Rejected(Vec<(usize, String)>, Errors),
    /// The output, and how the program ended.
    Ran(Vec<u8>, String),
}

/// Reads no more than `bytes` of output.
pub fn launch(target: &Target, assembly: &str, stack: u64, bytes: usize) -> Result<Launch> {
    if target.tools.simulator {
        return Ok(simulate(assembly, stack));
    }
    match tools::link(target, assembly) {
        Ok(executable) => executable.run(target, |command| watch(command, bytes)),
        Err(errors) => {
            let lines = errors.0.iter().flat_map(|error| error.message.lines()).filter_map(complaint);
            Ok(Launch::Rejected(lines.collect(), errors))
        }
    }
}

/// Assemblers write `FILE.s:LINE: TEXT`, or much like it.
fn complaint(line: &str) -> Option<(usize, String)> {
    let (number, text) = line.split_once(".s:")?.1.split_once(':')?;
    let text = text.trim_start_matches(|character: char| character.is_ascii_digit() || ": ".contains(character));
    let is_warning = text.to_lowercase().starts_with("warning");
    Some((number.parse().ok().filter(|_| !is_warning)?, text.trim_start_matches("Error: ").into()))
}

fn simulate(assembly: &str, stack: u64) -> Launch {
    let image = match sim::assemble(assembly) {
        Ok(image) => image,
        Err(error) => {
            let whole = Diagnostic::failure(format!("the simulator cannot assemble the stub: {error}"));
            return Launch::Rejected(vec![(error.line as usize, error.message)], whole.into());
        }
    };
    let limits = sim::Limits { heap: stack, stack: 2 * stack, max_steps: Some(STEPS_PER_BYTE * assembly.len() as u64) };
    let mut output = Vec::new();
    let end = match sim::run(&image, limits, &mut io::empty(), &mut output, &mut io::sink()).end {
        End::Exit(status) => format!("it exits with status {status}"),
        End::OutOfSteps => STUCK.into(),
        // The message starts with a line of a program that the user never sees.
        End::Fault(message) => message.split_once(": ").map_or(&*message, |(_, cause)| cause).into(),
    };
    Launch::Ran(output, end)
}

fn watch(command: &mut Command, bytes: usize) -> io::Result<Launch> {
    let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let mut pipe = child.stdout.take().expect("the output is piped").take(bytes as u64);
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let mut buffer = [0; 1 << 14];
        while let Ok(count @ 1..) = pipe.read(&mut buffer) {
            // After a timeout nobody listens, and the pipe is about to close.
            let _ = sender.send(buffer[..count].to_vec());
        }
    });
    let mut output = Vec::new();
    let stuck = loop {
        match receiver.recv_timeout(PATIENCE) {
            Ok(more) => output.extend(more),
            Err(error) => break error == RecvTimeoutError::Timeout,
        }
    };
    // A process that is already ending keeps its own status.
    child.kill()?;
    let status = child.wait()?;
    Ok(Launch::Ran(output, if stuck { STUCK.into() } else { format!("it ends with {status}") }))
}
