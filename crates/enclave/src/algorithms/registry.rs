//! Finds algorithms by name.

use std::fmt;

use super::{
    Algorithm, Declaration, bfs, degrees, lcc, pagerank, ppr, risk, sssp, trace, triangles, wcc,
    wcc_size,
};
use crate::job::{OptionSpec, Options, Parameter};
use crate::verbs::{Output, Union};

/// The algorithms that jobs may name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Programs(Vec<Registered>);

impl Programs {
    /// Those that come with oblige, as `oblige run --help` lists them.
    pub fn builtin() -> Self {
        Self(Vec::new())
            .with_algorithm::<pagerank::PageRank>()
            .with_algorithm::<bfs::BreadthFirstSearch>()
            .with_algorithm::<wcc::Components>()
            .with_algorithm::<ppr::PersonalPageRank>()
            .with_algorithm::<sssp::ShortestPaths>()
            .with_algorithm::<trace::Trace>()
            .with_algorithm::<risk::Risk>()
            .with_algorithm::<degrees::Degrees>()
            .with_algorithm::<wcc_size::ComponentSizes>()
            .with_algorithm::<triangles::Triangles>()
            .with_algorithm::<lcc::Clustering>()
    }

    /// Adds `A`, in place of any algorithm of the same name.
    #[must_use]
    pub fn with_algorithm<A: Algorithm>(mut self) -> Self {
        self.0.retain(|known| known.name != A::NAME);
        self.0.push(Registered {
            name: A::NAME,
            version: A::VERSION,
            parameters: A::OPTIONS,
            declare: A::declare,
            run: A::run,
        });
        self
    }
}

/// All of `programs`. It is no method, since that would be part of the public interface.
pub fn registered(programs: &Programs) -> &[Registered] {
    &programs.0
}

/// An algorithm, without its type.
#[derive(Clone, Copy)]
pub struct Registered {
    pub name: &'static str,
    pub version: u32,
    parameters: &'static [Parameter],
    pub(crate) declare: fn(&Options) -> Declaration,
    pub(crate) run: fn(&mut Union, &Options) -> Vec<Output>,
}

impl Registered {
    /// Every option that a step of it may set.
    pub fn options(&self) -> impl Iterator<Item = &'static OptionSpec> + use<> {
        let listed = self.parameters.iter().map(|parameter| &parameter.0);
        listed.flat_map(|spec| [Some(spec), spec.companion()]).flatten()
    }
}

impl fmt::Debug for Registered {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}@{}", self.name, self.version)
    }
}
