//! What the integration tests share.
#![allow(dead_code, reason = "each test file uses a part")]

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const TIGERC: &str = env!("CARGO_BIN_EXE_tigerc");

/// A path from the project's root.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The Tiger programs in one of the project's folders, sorted.
pub fn programs(folder: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut programs: Vec<_> = paths.filter(|path| path.extension() == Some(OsStr::new("tig"))).collect();
    programs.sort();
    assert!(!programs.is_empty(), "{folder} has no programs");
    programs
}

#[derive(Debug, PartialEq, Eq)]
pub struct Finished {
    /// -1 after a signal.
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Finished {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned()
    }

    /// The output of a run that must have succeeded.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self.text()
    }
}

/// Runs a command to its end.
pub fn finish(command: &mut Command, input: &[u8]) -> Finished {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // The program need not read all of its input.
        scope.spawn(move || drop(stdin.write_all(input)));
        child.wait_with_output().unwrap()
    });
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    Finished { status: output.status.code().unwrap_or(-1), stdout: output.stdout, stderr }
}

/// Runs tigerc in the project's root.
pub fn tigerc(arguments: &[&str]) -> Finished {
    finish(Command::new(TIGERC).args(arguments).current_dir(project("")), b"")
}

/// An empty folder that goes when this does.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command
    }

    /// Runs tigerc in this folder.
    pub fn tigerc(&self, arguments: &[&str]) -> Finished {
        finish(self.command(TIGERC).args(arguments), b"")
    }
}

/// Whether the programs are installed. If one is not, the test says that it skipped; under CI it fails.
pub fn have(programs: &[&str]) -> bool {
    let folders: Vec<_> = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    let Some(missing) = programs.iter().find(|program| !folders.iter().any(|folder| folder.join(program).is_file()))
    else {
        return true;
    };
    assert!(std::env::var_os("CI").is_none(), "`{missing}` is not installed");
    // The test harness hides what `eprintln!` prints.
    let _ = writeln!(std::io::stderr(), "skipped: `{missing}` is not installed");
    false
}

/// The names of the shipped passes.
pub fn passes() -> Vec<String> {
    let list = tigerc(&["passes", "--format", "tsv"]).success();
    list.lines().map(|line| line.split('\t').next().unwrap().to_owned()).collect()
}

/// The names of the shipped targets.
pub fn targets() -> Vec<String> {
    let files =
        std::fs::read_dir(project("targets")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = files.filter_map(|file| Some(file.strip_suffix(".toml")?.to_owned())).collect();
    names.sort();
    names
}

/// Whether the tools that a shipped target needs on this machine are installed, as [`have`] answers.
pub fn can_run(target: &str) -> bool {
    let file: toml::Table =
        std::fs::read_to_string(project(&format!("targets/{target}.toml"))).unwrap().parse().unwrap();
    let tools = &file["tools"];
    let is_native = tools.get("native_on").and_then(toml::Value::as_str) == Some(std::env::consts::ARCH);
    let roles = ["assembler", "linker", "runner"].into_iter().filter(|&role| role != "runner" || !is_native);
    have(&roles.filter_map(|role| tools.get(role)?["program"].as_str()).collect::<Vec<_>>())
}
