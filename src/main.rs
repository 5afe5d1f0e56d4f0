//! The `faceplate` command.

fn main() -> std::process::ExitCode {
    faceplate::main()
}
