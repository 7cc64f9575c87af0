//! How one edge is drawn.

use fastrand::Rng;

/// Where Graph500's quadrants (0.57, 0.19, 0.19, 0.05) end, out of 2^16.
const QUADRANT_ENDS: [u16; 3] = [37_356, 49_807, 62_259];

#[derive(Clone, Copy, Debug)]
pub(super) enum Model {
    Kronecker { vertex_bits: u32 },
    Uniform { vertices: u32 },
    PowerLaw { vertices: u32 },
}

impl Model {
    pub(super) fn vertices(self) -> u32 {
        match self {
            Self::Kronecker { vertex_bits } => 1 << vertex_bits,
            Self::Uniform { vertices } | Self::PowerLaw { vertices } => vertices,
        }
    }

    /// The low numbers are the hubs.
    #[inline]
    pub(super) fn draw(self, random: &mut Rng) -> [u32; 2] {
        match self {
            Self::Kronecker { vertex_bits } => {
                let (mut from, mut to) = (0u32, 0u32);
                for _ in 0..vertex_bits.div_ceil(4) {
                    for draw in bytemuck::cast::<u64, [u16; 4]>(random.u64(..)) {
                        let [first, second, third] =
                            QUADRANT_ENDS.map(|end| u32::from(draw >= end));
                        (from, to) = (from << 1 | second, to << 1 | first ^ second ^ third);
                    }
                }
                [from, to].map(|end| end & (self.vertices() - 1))
            }
            Self::Uniform { vertices } => [(); 2].map(|()| random.u32(..vertices)),
            // The power 9/4 gives degrees a tail of exponent 2.8. Square roots are the same on every
            // machine, unlike `powf`.
            Self::PowerLaw { vertices } => [(); 2].map(|()| {
                let draw = random.f64();
                ((draw * draw * draw.sqrt().sqrt() * f64::from(vertices)) as u32).min(vertices - 1)
            }),
        }
    }
}

/// An independent generator for each `stream` of a seed.
pub(super) fn random(seed: u64, stream: u64) -> Rng {
    let hash = blake3::hash(bytemuck::bytes_of(&[seed, stream]));
    Rng::with_seed(bytemuck::cast::<_, [u64; 4]>(*hash.as_bytes())[0])
}

/// Renumbers the vertices, so that the hubs are not neighbours and do not all fall to one party.
#[derive(Clone, Copy)]
pub(super) struct Shuffle {
    vertices: u32,
    bits: u32,
    keys: [u32; 3],
}

impl Shuffle {
    pub(super) fn new(vertices: u32, seed: u64) -> Self {
        let mut random = random(seed, u64::MAX);
        let bits = vertices.next_power_of_two().ilog2();
        Self { vertices, bits, keys: [(); 3].map(|()| random.u32(..) | 1) }
    }

    /// Each step permutes the numbers of `bits` bits; repeating it until one is in range permutes
    /// the vertices.
    #[inline]
    pub(super) fn apply(self, mut vertex: u32) -> u32 {
        loop {
            for key in self.keys {
                vertex = vertex.wrapping_mul(key).wrapping_add(key >> 7) & ((1 << self.bits) - 1);
                vertex ^= vertex >> self.bits.div_ceil(2);
            }
            if vertex < self.vertices {
                return vertex;
            }
        }
    }
}
