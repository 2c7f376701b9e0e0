fn main() -> std::process::ExitCode {
    molbranch::cli::main()
}
