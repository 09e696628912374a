//! k-means as a protocol. The parties exchange sums, and keep their tables.

use std::sync::Arc;

use baton::{Bits, Message, PartyId, Protocol, ProtocolError, Schedule};

use crate::table::{self, Point};

/// The rounds of Lloyd's algorithm. A schedule is fixed, so there is no stopping early.
const REFINEMENTS: usize = 12;

/// The first rounds each pick the point farthest from all centres so far; the rest refine them.
pub(crate) struct KMeans {
    pub(crate) clusters: usize,
    /// The names of the columns that make a point.
    pub(crate) columns: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct State {
    id: PartyId,
    /// Shared, because the state is cloned for every snapshot.
    points: Arc<[Point]>,
    centres: Vec<Point>,
    /// What each party says in this round, in id order; empty until it is heard.
    reports: Vec<Vec<f64>>,
}

impl KMeans {
    /// Works out what this party says in `round`: records of a weight and a point.
    fn open_round(&self, state: &mut State, round: usize) {
        let mut report = vec![0.0; self.numbers(round)];
        for point in state.points.iter() {
            let (cluster, distance) = nearest(&state.centres, point);
            if round >= self.clusters {
                let record = &mut report[cluster * (1 + self.columns.len())..];
                record
                    .iter_mut()
                    .zip([1.0].iter().chain(point))
                    .for_each(|(sum, x)| *sum += x);
            } else if distance >= report[0] {
                report = [&[distance], &point[..]].concat();
            }
        }
        state.reports.fill(Vec::new());
        state.reports[state.id.index()] = report;
    }

    /// Every party goes through the reports in id order, so all round off alike.
    fn close_round(&self, state: &mut State, round: usize) {
        if round < self.clusters {
            let farthest = state.reports.iter().max_by(|a, b| a[0].total_cmp(&b[0]));
            state
                .centres
                .extend(farthest.map(|report| report[1..].to_vec()));
            return;
        }
        let totals: Vec<_> = (0..self.numbers(round))
            .map(|place| {
                state
                    .reports
                    .iter()
                    .map(|report| report[place])
                    .sum::<f64>()
            })
            .collect();
        for (centre, record) in state
            .centres
            .iter_mut()
            .zip(totals.chunks(1 + self.columns.len()))
        {
            if record[0] > 0.0 {
                *centre = record[1..].iter().map(|sum| sum / record[0]).collect();
            }
        }
    }

    fn numbers(&self, round: usize) -> usize {
        (1 + self.columns.len())
            * if round < self.clusters {
                1
            } else {
                self.clusters
            }
    }
}

/// The place of the centre nearest to `point`, and the square of its distance.
fn nearest(centres: &[Point], point: &Point) -> (usize, f64) {
    let distances = centres.iter().map(|centre| {
        centre
            .iter()
            .zip(point)
            .map(|(a, b)| (a - b) * (a - b))
            .sum()
    });
    distances
        .enumerate()
        .min_by(|a, b| f64::total_cmp(&a.1, &b.1))
        .unwrap_or((0, 0.0))
}

impl Protocol for KMeans {
    type State = State;

    fn schedule(&self, parties: usize) -> Result<Schedule, ProtocolError> {
        let rounds = (0..self.clusters + REFINEMENTS).map(|round| {
            let bits = 64 * self.numbers(round);
            PartyId::all(parties).flat_map(move |from| {
                PartyId::all(parties)
                    .filter(move |&to| to != from)
                    .map(move |to| Message::new(from, to, bits))
            })
        });
        Schedule::new(parties, rounds)
    }

    fn start(&self, parties: usize, id: PartyId, input: &str) -> Result<State, ProtocolError> {
        let points: Arc<[Point]> = table::read(input, &self.columns)?.points.into();
        let mut state = State {
            id,
            points,
            centres: Vec::new(),
            reports: vec![Vec::new(); parties],
        };
        self.open_round(&mut state, 0);
        Ok(state)
    }

    fn send(&self, state: &State, _: usize, _: PartyId) -> Result<Bits, ProtocolError> {
        let mut bits = Bits::new();
        state.reports[state.id.index()]
            .iter()
            .for_each(|number| bits.push_u64(number.to_bits(), 64));
        Ok(bits)
    }

    fn receive(
        &self,
        state: &mut State,
        round: usize,
        from: PartyId,
        bits: &Bits,
    ) -> Result<(), ProtocolError> {
        let numbers =
            (0..self.numbers(round)).map(|place| f64::from_bits(bits.read_u64(64 * place, 64)));
        state.reports[from.index()] = numbers.collect();
        if state.reports.iter().all(|report| !report.is_empty()) {
            self.close_round(state, round);
            self.open_round(state, round + 1);
        }
        Ok(())
    }

    fn output(&self, state: &State) -> Result<String, ProtocolError> {
        let mut centres = state.centres.clone();
        centres.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let centres: Vec<_> = centres
            .iter()
            .map(|centre| format!("{centre:.3?}"))
            .collect();
        Ok(centres.join(" "))
    }
}
