//! Runs a program: a scan over the edges, then an update of the vertices, again and again.

use oblige_oblivious::algebra::{Total, Weights};
use oblige_oblivious::{Column, Flag, Machine, Row, Secret, vectorized};

use super::flow::{Codec, Scale};
use super::scan::{Direction, Edges, Scan};
use super::vertex::RowViews;
use super::{Flow, Program, Vertices};

/// The options of a job that reach its programs.
#[derive(Clone, Copy)]
pub struct Settings {
    pub iterations: u32,
    /// Whether to stop at convergence, which tells the host when that came.
    pub stop_early: bool,
    pub damping: f64,
    pub normalize: bool,
}

/// All that a program runs on.
pub struct Task<'a> {
    pub edges: &'a mut dyn Edges,
    pub vertices: &'a Vertices,
    pub settings: Settings,
    pub machine: Machine,
    /// Told the number of each iteration as it starts.
    pub progress: &'a dyn Fn(u32),
}

/// A program's results, by mapped ID.
pub struct Computed {
    /// The low halves of the values, and if they are `f64`, the high halves.
    pub planes: Vec<Column<u32>>,
    pub iterations: u32,
    /// 1 if the last iteration moved no vertex.
    pub converged: Secret<u8>,
    /// The time of the iterations alone.
    pub seconds: f64,
}

pub(super) fn iterate<'a, P, A>(task: Task<'a>) -> Computed
where
    P: Program<Flow: Flow<Value = A::Value>>,
    A: Codec,
    dyn Edges + 'a: Scan<A>,
{
    let Task { edges, vertices, settings, machine, progress } = task;
    let len = vertices.len;
    let directions: &[Direction] = match P::BOTH_DIRECTIONS {
        true => &[Direction::Forwards, Direction::Backwards],
        false => &[Direction::Forwards],
    };
    let mut run = Run::<A> {
        states: Column::new(len),
        messages: Column::new(len),
        totals: directions.iter().map(|_| Column::new(len)).collect(),
        pool: Secret::new(0.0),
        scale: Scale::for_sums_up_to(P::largest_sum(len as f64, settings.normalize)),
        vertices,
        settings,
        machine: machine.for_values(len),
    };
    let ((iterations, converged), seconds) = machine.timed(|| {
        run.update::<P, true>();
        let mut iteration = 0;
        loop {
            iteration += 1;
            progress(iteration);
            for (direction, totals) in directions.iter().zip(&mut run.totals) {
                Scan::<A>::scan(edges, *direction, &run.messages[..len], &mut totals[..len]);
            }
            let converged = run.update::<P, false>();
            if iteration >= settings.iterations || settings.stop_early && converged.reveal() == 1 {
                break (iteration, converged);
            }
        }
    });
    Computed { planes: run.into_planes(), iterations, converged, seconds }
}

struct Run<'a, A: Codec> {
    states: Column<A::Value>,
    messages: Column<A::Message>,
    /// What the last scan in each direction delivered.
    totals: Vec<Column<Total<A>>>,
    pool: Secret<f64>,
    scale: Scale,
    vertices: &'a Vertices,
    settings: Settings,
    machine: Machine,
}

impl<A: Codec> Run<'_, A> {
    /// The verb over vertices: gives each its first or next state and message. Says 1 if none moved.
    fn update<P: Program<Flow: Flow<Value = A::Value>>, const START: bool>(
        &mut self,
    ) -> Secret<u8> {
        let Self { machine, scale, vertices, .. } = *self;
        let piece = machine.piece(self.states.rows().len());
        let shares = self
            .states
            .rows_mut()
            .chunks_mut(piece)
            .zip(self.messages.rows_mut().chunks_mut(piece));
        let summaries = machine.each(shares.enumerate(), |(share, (states, messages))| {
            let inputs = Inputs::<A> {
                views: vertices.views(&self.settings, self.pool),
                totals: [self.totals[0].rows(), self.totals[self.totals.len() - 1].rows()],
                vertices,
                scale,
            };
            vectorized!(machine.simd, inputs.update::<P, START>(share * piece, states, messages))
        });
        let (mut moved, mut pool) = (Flag::NEVER, Row::from(0u64));
        for summary in summaries {
            (moved, pool) = (moved | summary.0, pool + summary.1);
        }
        self.pool = (Row::repeat(pool.sum()).to_real() * scale.down).first();
        moved.none()
    }

    fn into_planes(self) -> Vec<Column<u32>> {
        let plane = |half: usize| {
            let mut plane = Column::new(self.states.len());
            for (out, state) in plane.rows_mut().iter_mut().zip(self.states.rows()) {
                *out = A::split(*state)[half];
            }
            plane
        };
        (0..size_of::<A::Value>() / size_of::<u32>()).map(plane).collect()
    }
}

/// What an update reads.
struct Inputs<'a, A: Codec> {
    views: RowViews<'a>,
    totals: [&'a [Row<Total<A>>]; 2],
    vertices: &'a Vertices,
    scale: Scale,
}

impl<A: Codec> Inputs<'_, A> {
    /// Updates the rows from `first` on. Says which lanes moved, and what they add to the pool.
    #[inline(always)]
    fn update<P: Program<Flow: Flow<Value = A::Value>>, const START: bool>(
        self,
        first: usize,
        states: &mut [Row<A::Value>],
        messages: &mut [Row<A::Message>],
    ) -> (Flag, Row<u64>) {
        let Self { views, totals, vertices, scale } = self;
        let loops = &vertices.loops[..];
        let loop_weights = vertices.loop_weights.as_ref().map_or(&[][..], Column::rows);
        let (mut moved, mut pool) = (Flag::NEVER, Row::from(0u64));
        for ((row, state), message) in (first..).zip(states).zip(messages) {
            let vertex = &views.at(row);
            let exists = vertex.number().less(vertices.len as u32);
            let old = *state;
            let new = if START {
                P::start(vertex)
            } else {
                let weighs = A::WEIGHTS == Some(Weights::Factors);
                let weight = if weighs { loop_weights[row].to_float() } else { 1.0.into() };
                let own = A::looped(*message, Flag::from_bits(loops[row]), weight, scale);
                let mut received = A::combine(own, A::decode(totals[0][row], scale));
                if P::BOTH_DIRECTIONS {
                    received = A::combine(received, A::decode(totals[1][row], scale));
                }
                let new = P::update(old, received, vertex);
                moved = moved | (P::moved(old, new, vertex) & exists);
                new
            };
            pool =
                pool + (exists.select::<f64>(P::pooled(new, vertex), 0.0) * scale.up).to_integer();
            (*state, *message) = (new, A::encode(P::message(new, vertex), scale));
        }
        (moved, pool)
    }
}
