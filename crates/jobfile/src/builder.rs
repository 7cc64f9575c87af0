//! `oblige::Job` and `oblige::Step`: a job as a program spells it.

use oblige_enclave::algorithms::Programs;
use oblige_protocol::job::{
    Computation, EngineName, IdMatching, Iterations, Job, Om, Parameter, Repeats, SpelledStep,
};

use crate::{Error, parse};

/// What to compute: a list of steps over one graph. Everything in it is public.
///
/// A field or [`set`](Self::set) gives an option to every step that has it and does not set it
/// itself.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct JobBuilder {
    /// When each algorithm stops. At first: on convergence, or after 1000 iterations.
    pub iterations: Iterations,
    /// The damping factor of ranks, from 0 to 0.99. At first 0.85.
    pub damping: f64,
    /// Whether `pagerank` spreads the rank of sinks, and sums to 1.
    pub normalize: bool,
    /// Whether each edge counts both ways.
    pub undirected: bool,
    /// Whether ranks follow the weights of edges.
    pub weighted: bool,
    /// What an edge that occurs more than once means.
    pub repeats: Repeats,
    /// Which spellings of an ID are one vertex.
    pub ids: IdMatching,
    /// The oblivious memory of each core. At first none, so that the engine is `route`. If `engine`
    /// needs one, none means the size of this machine's second-level cache.
    pub om: Om,
    /// How the edges are scanned.
    pub engine: EngineName,
    /// Where it differs from the fields above, those count.
    spelled: Computation,
    #[doc(hidden)]
    pub programs: Programs,
}

impl JobBuilder {
    /// A job of the built-in `algorithms`, a comma list such as `"pagerank,bfs,wcc"`.
    pub fn new(algorithms: &str) -> Result<Self, Error> {
        Self::with_programs(algorithms, &Programs::builtin())
    }

    /// As [`new`](Self::new), with the algorithms found in `programs`.
    pub fn with_programs(algorithms: &str, programs: &Programs) -> Result<Self, Error> {
        Self::from_steps(algorithms.split(',').map(StepBuilder::new), programs)
    }

    /// A job of `steps`, which may use one algorithm several times.
    pub fn from_steps(
        steps: impl IntoIterator<Item = StepBuilder>,
        programs: &Programs,
    ) -> Result<Self, Error> {
        let steps = steps.into_iter().map(|step| step.0).collect();
        Self::of(Computation { steps, ..Computation::default() }, programs)
    }

    /// It gets a new ID unless it has one.
    #[doc(hidden)]
    pub fn of(mut spelled: Computation, programs: &Programs) -> Result<Self, Error> {
        if spelled.id == [0; 32] {
            getrandom::fill(&mut spelled.id)?;
        }
        let (settings, common) = (parse::read(&mut spelled, programs)?.1, spelled.common()?);
        Ok(Self {
            iterations: common.iterations(),
            damping: common.number(Parameter::DAMPING),
            normalize: common.switch(Parameter::NORMALIZE),
            undirected: settings.undirected,
            weighted: common.switch(Parameter::WEIGHTED),
            repeats: settings.repeats,
            ids: settings.ids,
            om: settings.om,
            engine: settings.engine,
            spelled,
            programs: programs.clone(),
        })
    }

    /// Sets any option, as a flag would. `key` is the flag's name without its dashes.
    pub fn set(&mut self, key: &str, value: impl ToString) -> Result<(), Error> {
        let mut spelled = self.spelled();
        spelled.set(key, value);
        *self = Self::of(spelled, &self.programs)?;
        Ok(())
    }

    #[doc(hidden)]
    pub fn spelled(&self) -> Computation {
        let mut spelled = self.spelled.clone();
        let fields: [(&str, &dyn ToString); 8] = [
            ("iterations", &self.iterations),
            ("damping", &self.damping),
            ("normalize", &self.normalize),
            ("undirected", &self.undirected),
            ("weighted", &self.weighted),
            ("repeats", &self.repeats),
            ("ids", &self.ids),
            ("engine", &self.engine),
        ];
        fields.into_iter().for_each(|(key, value)| spelled.set(key, value.to_string()));
        // The fields always hold these two, which must not count as chosen if they were not.
        if self.om != Om::None || spelled.options.contains_key("om") {
            spelled.set("om", self.om);
        }
        spelled.options.remove("max-iterations");
        let usual = Computation::default().common().expect("no option is set").iterations();
        if let (Iterations::UntilConverged(most), true) =
            (self.iterations, self.iterations != usual)
        {
            spelled.set("max-iterations", most);
        }
        spelled
    }
}

#[doc(hidden)]
impl TryFrom<&JobBuilder> for Job {
    type Error = Error;

    fn try_from(builder: &JobBuilder) -> Result<Self, Error> {
        let mut spelled = builder.spelled();
        parse::assume_om(&mut spelled, oblige_paper::second_level_cache())?;
        parse::job(spelled, &builder.programs)
    }
}

/// One step of a job, as a `[[step]]` of a job file has it.
#[derive(Clone, Debug)]
#[must_use]
#[non_exhaustive]
pub struct StepBuilder(#[doc(hidden)] pub SpelledStep);

impl StepBuilder {
    /// A step of `algorithm`: its name, or `NAME@VERSION`.
    pub fn new(algorithm: impl Into<String>) -> Self {
        Self(SpelledStep { algorithm: algorithm.into(), ..SpelledStep::default() })
    }

    /// Heads the step's first column with `name`, and any others with `NAME_COLUMN`. Two steps of
    /// one algorithm need different names.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self(SpelledStep { name: Some(name.into()), ..self.0 })
    }

    /// Sets an option of the algorithm for this step alone. `key` is the flag's name without its
    /// dashes. The job checks both.
    pub fn with(mut self, key: impl Into<String>, value: impl ToString) -> Self {
        self.0.choices.insert(key.into(), value.to_string());
        self
    }
}
