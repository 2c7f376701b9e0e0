//! `predict --input` must scale with the number of rows: ten times as many in at most twelve times
//! the time.

use std::error::Error;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

const REPEATS: usize = 3;

fn main() -> Result<(), Box<dyn Error>> {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let folder = tempfile::tempdir()?;
    let tables = [table(folder.path(), 100_000)?, table(folder.path(), 1_000_000)?];
    println!("| Output | 100,000 rows (s) | 1,000,000 rows (s) | Ratio |");
    println!("|---|---:|---:|---:|");
    for (name, flags) in [("text", &[][..]), ("json", &["--json"])] {
        if filter.as_ref().is_none_or(|filter| name.contains(filter.as_str())) {
            let (small, large) = (seconds(&tables[0], flags)?, seconds(&tables[1], flags)?);
            println!("| {name} | {small:.2} | {large:.2} | {:.1} |", large / small);
        }
    }
    Ok(())
}

/// The bundled data set's rows, over and over. `predict` keeps no cache, so repeats cost the same.
fn table(folder: &Path, rows: usize) -> std::io::Result<std::path::PathBuf> {
    let mut lines = include_str!("../data/boiling_points.csv").split_inclusive('\n');
    let text: String = lines.next().into_iter().chain(lines.cycle().take(rows)).collect();
    let path = folder.join(format!("{rows}.csv"));
    std::fs::write(&path, text)?;
    Ok(path)
}

/// The median wall time of the whole process.
fn seconds(table: &Path, flags: &[&str]) -> Result<f64, Box<dyn Error>> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_molbranch"));
    command.args(["predict", "--strict", "--input"]).arg(table).args(flags).stdout(Stdio::null());
    let mut times = [0.0; REPEATS];
    for time in &mut times {
        let start = Instant::now();
        if !command.status()?.success() {
            return Err("predict failed".into());
        }
        *time = start.elapsed().as_secs_f64();
    }
    times.sort_by(f64::total_cmp);
    Ok(times[REPEATS / 2])
}
