//! Sets `cfg(reference)` where the reference files are at hand, so that the tests which need them
//! show as ignored everywhere else.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(reference)");
    println!("cargo::rerun-if-env-changed=MOLBRANCH_REFERENCE");
    if std::env::var_os("MOLBRANCH_REFERENCE").is_some_and(|folder| !folder.is_empty()) {
        println!("cargo::rustc-cfg=reference");
    }
}
