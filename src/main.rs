use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: tigerc::Allocator = tigerc::Allocator;

fn main() -> ExitCode {
    ExitCode::from(tigerc::command_line(std::env::args_os()))
}
