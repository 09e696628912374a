//! A sweep's counts, and their three forms: CSV, SVG and a table for the terminal.

use baton_core::Scheme;
use baton_report::plot::{Axis, Chart, Drawing, PALETTE, Panel, Series};
use baton_report::summary::{Judgement, Summary};
use baton_report::words::one_line;

use super::args::Level;

/// Pixels of a panel below 0% and above 100%.
const ROOM: f64 = 16.0;

/// How the runs of one scheme at one level ended. A run counts once, by its worst party.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tally {
    right: u64,
    missing: u64,
    wrong: u64,
    flips: u64,
}

impl Tally {
    pub(super) fn of(summary: &Summary) -> Self {
        let is = |judgement: Judgement| -> u64 { (summary.judgement() == judgement).into() };
        Self {
            right: is(Judgement::Right),
            missing: is(Judgement::Unconfirmed),
            wrong: is(Judgement::Wrong),
            flips: summary.noise.flips,
        }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            right: self.right + other.right,
            missing: self.missing + other.missing,
            wrong: self.wrong + other.wrong,
            flips: self.flips + other.flips,
        }
    }
}

pub(super) struct Results {
    pub(super) job: String,
    pub(super) adversary: String,
    pub(super) trials: u64,
    /// Not empty, and all of one kind.
    pub(super) levels: Vec<Level>,
    /// Each scheme's tally at each level.
    pub(super) curves: Vec<(Scheme, Vec<Tally>)>,
}

impl Results {
    /// The level's name as a column, and as an axis.
    fn level_names(&self) -> (&'static str, String) {
        match self.levels[0] {
            Level::Rate(_) => ("rate", "chance that a bit flips".into()),
            Level::Flips(_) => (
                "budget",
                format!("budget of the adversary {}, in flips", self.adversary),
            ),
        }
    }

    /// No cell holds a user's text, so none needs quoting.
    pub(super) fn csv(&self) -> String {
        let Self {
            adversary, trials, ..
        } = self;
        let mut csv = format!(
            "scheme,adversary,{},trials,right,missing,wrong,success_rate,mean_flips\n",
            self.level_names().0
        );
        for (scheme, tallies) in &self.curves {
            for (
                level,
                &Tally {
                    right,
                    missing,
                    wrong,
                    flips,
                },
            ) in self.levels.iter().zip(tallies)
            {
                let [success, flips] = [right, flips].map(|sum| sum as f64 / *trials as f64);
                csv += &format!(
                    "{scheme},{adversary},{},{trials},{right},{missing},{wrong},{success},{flips:.1}\n",
                    level.value()
                );
            }
        }
        csv
    }

    pub(super) fn svg(&self) -> String {
        let levels: Vec<_> = self.levels.iter().map(|level| level.value()).collect();
        let panel = |label: &str, height: u32, count: fn(&Tally) -> u64| {
            let curve = |(scheme, tallies): &(Scheme, Vec<Tally>)| {
                let percent = |tally: &Tally| 100.0 * count(tally) as f64 / self.trials as f64;
                let points: Vec<_> = levels
                    .iter()
                    .copied()
                    .zip(tallies.iter().map(percent))
                    .collect();
                let place = Scheme::all()
                    .iter()
                    .position(|other| other == scheme)
                    .unwrap_or(0);
                Series::new(scheme.name(), PALETTE[place], Drawing::Measured(points))
            };
            // Equal lines lie side by side, also at 0 and at 100.
            let room = 100.0 * ROOM / (f64::from(height) - 2.0 * ROOM);
            Panel {
                y: Axis::linear(label, -room..100.0 + room, height / 35),
                height,
                series: self.curves.iter().map(curve).collect(),
            }
        };
        Chart {
            title: format!("Success against noise: {}", one_line(&self.job, 70)),
            x: Axis::logarithmic(
                &format!(
                    "{} ({} runs a point; equal results lie side by side)",
                    self.level_names().1,
                    self.trials
                ),
                &levels,
            ),
            panels: vec![
                panel("runs that ended right (%)", 250, |tally| tally.right),
                panel("no output (%)", 120, |tally| tally.missing),
                panel("wrong output (%)", 120, |tally| tally.wrong),
            ],
        }
        .svg()
    }

    pub(super) fn table(&self) -> String {
        let width = (3 * self.trials.to_string().len() + 4).max(10);
        let mut table = format!(
            "{}\nRuns that ended right/with no output/wrong, of {}:\n\n{:>10}",
            self.job,
            self.trials,
            self.level_names().0
        );
        table.extend(
            self.curves
                .iter()
                .map(|(scheme, _)| format!("{:>width$}", scheme.name())),
        );
        for (place, level) in self.levels.iter().enumerate() {
            table += &format!("\n{:>10}", level.value());
            for (_, tallies) in &self.curves {
                let Tally {
                    right,
                    missing,
                    wrong,
                    ..
                } = tallies[place];
                table += &format!("{:>width$}", format!("{right}/{missing}/{wrong}"));
            }
        }
        table + "\n"
    }
}
