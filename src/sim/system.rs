//! SPIM's system calls.

use std::io::{self, ErrorKind, Read, Write};

use super::memory::Memory;

const FAILED: u32 = -1_i32 as u32;
/// What a shell reports for a process that SIGPIPE ended.
const CLOSED_PIPE_STATUS: i32 = 141;
/// SPIM reads an integer from at most this much of a line.
const INTEGER_LINE: usize = 255;

/// Why the program cannot go on.
pub(super) enum Stop {
    Exit(i32),
    Fault(String),
}

impl From<String> for Stop {
    fn from(message: String) -> Self {
        Self::Fault(message)
    }
}

pub(super) struct System<'a> {
    pub stdin: &'a mut dyn Read,
    pub stdout: &'a mut dyn Write,
    pub stderr: &'a mut dyn Write,
}

impl System<'_> {
    /// Performs the call that `$v0` selects, and returns the new `$v0`.
    #[inline(never)]
    pub fn call(&mut self, memory: &mut Memory, code: u32, [a0, a1, a2]: [u32; 3]) -> Result<u32, Stop> {
        match code {
            1 => _ = succeeded(write!(self.stdout, "{}", a0 as i32))?,
            4 => self.print_string(memory, a0)?,
            5 => return Ok(leading_integer(&self.read_line(INTEGER_LINE)?)),
            8 if a1 as i32 > 0 => {
                let mut line = self.read_line(a1 as usize - 1)?;
                line.push(0);
                memory.write(a0, &line)?;
            }
            8 => {}
            9 => return Ok(memory.sbrk(a0).unwrap_or(FAILED)),
            10 => return Err(Stop::Exit(0)),
            11 => _ = succeeded(self.stdout.write_all(&[a0 as u8]))?,
            // SPIM gives a line feed both for NUL and at the end of the input.
            12 => return Ok(self.read_line(1)?.pop().filter(|&byte| byte != 0).unwrap_or(b'\n').into()),
            14 => return self.read(memory, a0, a1, a2),
            15 => return self.write(memory, a0, a1, a2),
            17 => return Err(Stop::Exit(a0 as i32)),
            _ => return Err(format!("system call {} is not simulated", code as i32).into()),
        }
        Ok(code)
    }

    /// Whether everything printed so far has gone out.
    pub fn flush(&mut self) -> Result<bool, Stop> {
        succeeded(self.stdout.flush())
    }

    fn print_string(&mut self, memory: &mut Memory, mut address: u32) -> Result<(), Stop> {
        loop {
            let stretch = memory.stretch(address, usize::MAX)?;
            let end = stretch.iter().position(|&byte| byte == 0);
            succeeded(self.stdout.write_all(&stretch[..end.unwrap_or(stretch.len())]))?;
            if end.is_some() {
                return Ok(());
            }
            address += stretch.len() as u32;
        }
    }

    /// Reads byte by byte, so that nothing after the line feed is taken from a later `read`.
    fn read_line(&mut self, most: usize) -> Result<Vec<u8>, Stop> {
        self.flush()?;
        let (mut line, mut byte) = (Vec::new(), [0]);
        while line.len() < most && byte != *b"\n" && self.stdin.read_exact(&mut byte).is_ok() {
            line.extend(byte);
        }
        Ok(line)
    }

    fn read(&mut self, memory: &mut Memory, descriptor: u32, address: u32, length: u32) -> Result<u32, Stop> {
        if descriptor != 0 || (length as i32) < 0 {
            return Ok(FAILED);
        }
        if length == 0 {
            return Ok(0);
        }
        self.flush()?;
        let buffer = memory.stretch(address, length as usize)?;
        loop {
            match self.stdin.read(buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => return Ok(result.map_or(FAILED, |count| count as u32)),
            }
        }
    }

    fn write(&mut self, memory: &mut Memory, descriptor: u32, address: u32, length: u32) -> Result<u32, Stop> {
        let stream: &mut dyn Write = match descriptor {
            _ if (length as i32) < 0 => return Ok(FAILED),
            1 => self.stdout,
            2 => {
                self.flush()?;
                self.stderr
            }
            _ => return Ok(FAILED),
        };
        let mut written = 0;
        while written < length {
            let stretch = memory.stretch(address + written, (length - written) as usize)?;
            if !succeeded(stream.write_all(stretch))? {
                return Ok(FAILED);
            }
            written += stretch.len() as u32;
        }
        Ok(if succeeded(stream.flush())? { written } else { FAILED })
    }
}

/// A closed pipe ends the run. Any other failure is the program's to handle.
fn succeeded(result: io::Result<()>) -> Result<bool, Stop> {
    match result {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Err(Stop::Exit(CLOSED_PIPE_STATUS)),
        result => Ok(result.is_ok()),
    }
}

/// What C's `atol` makes of a line.
fn leading_integer(line: &[u8]) -> u32 {
    let (negative, rest) = match line.trim_ascii_start() {
        [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
        rest => (false, rest),
    };
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit());
    let magnitude = digits.fold(0_u32, |value, digit| value.wrapping_mul(10).wrapping_add((digit - b'0').into()));
    if negative { magnitude.wrapping_neg() } else { magnitude }
}
