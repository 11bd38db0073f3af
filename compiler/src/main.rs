//! The `tlc` command.

fn main() -> std::process::ExitCode {
    tlc::cli::main()
}
