use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(tigerc::command_line(std::env::args_os()))
}
