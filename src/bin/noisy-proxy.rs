//! The noisy channel between the parties.

fn main() -> std::process::ExitCode {
    baton_proxy::main()
}
