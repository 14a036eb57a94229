//! What a run shows of itself, and how far one may go.

use std::fmt::{self, Display};
use std::io::{self, Read, Write};
use std::time::Duration;

use crate::base::diagnostic::{Diagnostic, Errors, Result};
use crate::base::files::MAX_FILE_SIZE;

/// The simulator and the interpreter count steps instead of time, so that they give the same answer under any load.
const STEPS_PER_SECOND: f64 = 50e6;
const MOST_OUTPUT: usize = 64 << 20;
/// Standard error is shown, and never compared: checks that fail with no output between them may do so in any order.
pub const MOST_ERRORS: usize = 1 << 10;

pub enum End {
    Exit(u8),
    Crash(String),
    Endless,
    /// It wrote more than it might.
    Flood,
    /// The compiler, the verifier or an outside tool would not have it.
    Refused(Errors),
}

impl Display for End {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Exit(status) => write!(formatter, "exits with status {status}"),
            Self::Crash(cause) => write!(formatter, "crashes: {cause}"),
            Self::Endless => formatter.write_str("is still running when its time is up"),
            Self::Flood => formatter.write_str("is stopped for writing too much"),
            Self::Refused(_) => formatter.write_str("does not compile"),
        }
    }
}

pub struct Behaviour {
    pub end: End,
    pub output: Vec<u8>,
    pub errors: Vec<u8>,
    pub time: Duration,
}

impl Behaviour {
    /// Output past the limit decides how it ended, since it was cut off there.
    pub fn new(end: End, output: Capped, errors: Capped, time: Duration) -> Self {
        let end = if output.bytes.len() > output.most { End::Flood } else { end };
        Self { end, output: output.bytes, errors: errors.bytes, time }
    }

    pub fn refused(errors: Errors) -> Self {
        Self { end: End::Refused(errors), output: Vec::new(), errors: Vec::new(), time: Duration::ZERO }
    }

    pub fn exits(&self) -> bool {
        matches!(self.end, End::Exit(_))
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        matches!((&self.end, &other.end), (End::Exit(one), End::Exit(other)) if one == other)
            && self.output == other.output
    }
}

#[derive(Clone, Copy)]
pub struct Patience {
    pub time: Duration,
    pub output: usize,
}

impl Patience {
    pub fn new(time: Duration) -> Self {
        Self { time, output: MOST_OUTPUT }
    }

    /// Ample for another compilation of the program that behaved so, with enough output to show how it goes wrong.
    pub fn beside(right: &Behaviour) -> Self {
        Self { time: 4 * right.time + Duration::from_millis(50), output: right.output.len() + (4 << 10) }
    }

    pub fn steps(self) -> u64 {
        (self.time.as_secs_f64() * STEPS_PER_SECOND) as u64
    }
}

pub fn time_of(steps: u64) -> Duration {
    Duration::from_secs_f64(steps as f64 / STEPS_PER_SECOND)
}

/// A stream that keeps its first bytes, and one more to show that there were others.
pub struct Capped {
    bytes: Vec<u8>,
    most: usize,
}

impl Capped {
    pub fn new(most: usize) -> Self {
        Self { bytes: Vec::new(), most }
    }

    pub fn read(from: impl Read, most: usize) -> io::Result<Self> {
        let mut bytes = Vec::new();
        from.take(most as u64 + 1).read_to_end(&mut bytes).map(|_| Self { bytes, most })
    }
}

impl Write for Capped {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.extend_from_slice(&bytes[..bytes.len().min(self.most + 1 - self.bytes.len())]);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Every run gets the same input, so it is read whole.
pub fn read_input(from: impl Read, name: &str) -> Result<Vec<u8>> {
    let read = Capped::read(from, MAX_FILE_SIZE as usize)
        .map_err(|error| Diagnostic::failure(format!("cannot read {name}: {}", error.kind())))?;
    if read.bytes.len() > read.most {
        return Err(Diagnostic::failure(format!("{name} is larger than {} MiB", MAX_FILE_SIZE >> 20)).into());
    }
    Ok(read.bytes)
}
