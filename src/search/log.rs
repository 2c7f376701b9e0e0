//! The progress log.

use std::sync::atomic::Ordering::Relaxed;

use super::Snapshot;
use super::context::Context;

pub(super) struct Log<'a> {
    context: &'a Context<'a>,
    last: Option<Snapshot>,
}

impl<'a> Log<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        if let Some(sink) = &context.settings.log {
            sink(&line(' ', ["seconds", "nodes", "open", "incumbent", "bound", "gap", "found by"]));
        }
        Self { context, last: None }
    }

    /// Writes a line if the incumbent is new or the log has been silent: briefly, if the bound is new.
    pub fn offer(&mut self, now: &Snapshot) {
        let Some(last) = &self.last else {
            return self.write(now, ' ');
        };
        let silence = now.seconds - last.seconds;
        let least_silence = if now.bound == last.bound { 1.0 } else { 0.25 };
        if now.objective != last.objective && (silence >= 0.05 || last.objective.is_none()) {
            self.write(now, '*');
        } else if silence >= (now.seconds / 5.0).clamp(least_silence, 60.0) {
            self.write(now, ' ');
        }
    }

    pub fn write(&mut self, now: &Snapshot, mark: char) {
        let Some(sink) = &self.context.settings.log else { return };
        let cells: [&str; 7] = [
            &format!("{:.2}", now.seconds),
            &now.nodes.to_string(),
            &self.context.progress.open.load(Relaxed).to_string(),
            &number(now.objective),
            &number(now.bound),
            &number(now.gap()),
            self.context.primal.best().map_or("", |(_, source)| source),
        ];
        sink(&line(mark, cells));
        self.last = Some(*now);
    }
}

fn line(mark: char, [seconds, nodes, open, incumbent, bound, gap, source]: [&str; 7]) -> String {
    let line = format!(
        "{mark}{seconds:>8} {nodes:>10} {open:>8} {incumbent:>12} {bound:>12} {gap:>12}  {source}"
    );
    line.trim_end().to_owned()
}

/// Four decimals, or an exponent where those would hide the value or overflow a column.
pub(super) fn number(value: Option<f64>) -> String {
    match value {
        None => "-".into(),
        Some(value) if value == 0.0 || (1e-2..1e6).contains(&value.abs()) => format!("{value:.4}"),
        Some(value) => format!("{value:.3e}"),
    }
}
