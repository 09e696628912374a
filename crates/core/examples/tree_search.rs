//! The seeded search that found the tree code's generator.
//!
//! `cargo run --release -p baton-core --example tree_search` prints the two constants of
//! `src/codes/tree/code.rs`. The code is linear, so the distance between two paths is the weight
//! of their difference. Lag by lag, the search picks the column that leaves the fewest light paths.

/// The moves that a symbol depends on.
const LAGS: usize = 32;
/// The depth to which distances are optimised and reported.
const DEPTH: usize = 18;
/// Heavier paths cannot lower any distance up to `DEPTH`.
const HEAVIEST: u32 = 40;
/// Among the best of the seeds 0 to 199. An argument overrides it.
const SEED: u64 = 17;

/// A path that left the all-zero path with its oldest move. The newest move is lowest.
#[derive(Clone, Copy)]
struct Path {
    moves: u64,
    weight: u32,
}

/// SplitMix64, so that the result depends on no library's generator.
fn draw(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}

fn symbol(columns: &[u8], moves: u64) -> u8 {
    columns.iter().enumerate().fold(0, |sum, (bit, column)| {
        sum ^ (column * (moves >> bit & 1) as u8)
    })
}

/// Each path one move longer, with its next symbol under the columns so far.
fn grow(paths: &[Path], columns: &[u8]) -> Vec<(Path, u8)> {
    let first = [0, 1, 2, 3].map(|step| symbol(columns, step));
    let mut grown = Vec::new();
    for path in paths {
        let base = symbol(columns, path.moves << 2);
        for (step, added) in first.iter().enumerate().skip(usize::from(path.moves == 0)) {
            grown.push((
                Path {
                    moves: path.moves << 2 | step as u64,
                    ..*path
                },
                base ^ added,
            ));
        }
    }
    grown
}

/// The two columns for the oldest move that give the least penalty, with seeded jitter.
fn best_pair(grown: &[(Path, u8)], lag: usize, state: &mut u64) -> [u8; 2] {
    let base = 2.0 + (draw(state) % 64) as f64 / 8.0;
    let penalty: Vec<_> = (0..=HEAVIEST as i32)
        .map(|weight| base.powi(-weight))
        .collect();
    let mut mass = [[0.0; 256]; 4];
    for (path, partial) in grown {
        mass[(path.moves >> (2 * lag)) as usize][usize::from(*partial)] +=
            penalty[path.weight as usize];
    }
    let score: [Vec<f64>; 4] = mass.map(|row| {
        let against = |column: usize| {
            (0..256)
                .map(|at: usize| row[at] * penalty[(at ^ column).count_ones() as usize])
                .sum()
        };
        (0..256).map(against).collect()
    });
    let mut best = (f64::INFINITY, [0, 0]);
    for (low, high) in (0..256).flat_map(|low: usize| (0..256).map(move |high: usize| (low, high)))
    {
        let jitter = 1.0 + (draw(state) % 1000) as f64 * 1e-4;
        let total = (score[1][low] + score[2][high] + score[3][low ^ high]) * jitter;
        if total < best.0 {
            best = (total, [low as u8, high as u8]);
        }
    }
    best.1
}

fn main() {
    let mut state = std::env::args()
        .nth(1)
        .and_then(|seed| seed.parse().ok())
        .unwrap_or(SEED);
    let mut columns = Vec::new();
    let mut distances = Vec::new();
    let mut paths = vec![Path {
        moves: 0,
        weight: 0,
    }];
    for lag in 0..DEPTH {
        let grown = grow(&paths, &columns);
        let pair = best_pair(&grown, lag, &mut state);
        columns.extend(pair);
        let weigh = |(path, partial): (Path, u8)| {
            let added = (partial ^ symbol(&pair, path.moves >> (2 * lag))).count_ones();
            Path {
                weight: path.weight + added,
                ..path
            }
        };
        paths = grown
            .into_iter()
            .map(weigh)
            .filter(|path| path.weight <= HEAVIEST)
            .collect();
        distances.push(
            paths
                .iter()
                .map(|path| path.weight)
                .min()
                .unwrap_or(HEAVIEST + 1),
        );
    }
    columns.resize_with(2 * LAGS, || draw(&mut state) as u8);
    println!("COLUMNS = {columns:?}");
    println!("DISTANCES = {distances:?}");
}
