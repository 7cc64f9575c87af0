//! Tests of uniformity whose false alarms are bounded by proof, with no approximation.

/// The most that one test's chance of a false alarm can be. An audit makes fewer than 100,000.
const FALSE_ALARM: f64 = 1e-15;

/// How far the distribution of so many independent samples can stray from the true one, at any
/// point, by the Dvoretzky-Kiefer-Wolfowitz inequality with Massart's constant.
pub(super) fn tolerance(samples: usize) -> f64 {
    ((2.0 / FALSE_ALARM).ln() / (2.0 * samples as f64)).sqrt()
}

/// Checks independent samples against the uniform distribution on `0..range`.
/// The error says how far off they are.
pub(super) fn uniform(samples: impl Iterator<Item = usize>, range: usize) -> Result<(), String> {
    let mut counts = vec![0usize; range];
    for sample in samples {
        *counts.get_mut(sample).ok_or_else(|| format!("{sample} is not below {range}"))? += 1;
    }
    let total: usize = counts.iter().sum();
    let mut so_far = 0;
    let distances = counts.iter().enumerate().map(|(value, count)| {
        so_far += count;
        (so_far as f64 / total as f64 - (value + 1) as f64 / range as f64).abs()
    });
    let (distance, allowed) = (distances.fold(0.0, f64::max), tolerance(total));
    if total > 0 && distance <= allowed {
        return Ok(());
    }
    Err(format!("{total} runs are {distance:.2} from uniform, where chance allows {allowed:.2}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random(count: usize) -> impl Iterator<Item = usize> {
        let mut stream = blake3::Hasher::new().finalize_xof();
        std::iter::repeat_with(move || {
            let mut bytes = [0; 4];
            stream.fill(&mut bytes);
            u32::from_le_bytes(bytes) as usize
        })
        .take(count)
    }

    #[test]
    fn uniform_samples_pass() {
        for range in [1, 2, 7, 40] {
            assert_eq!(uniform(random(1000).map(|x| x % range), range), Ok(()));
        }
    }

    #[test]
    fn skewed_samples_fail() {
        assert!(uniform(random(1000).map(|x| x % 30), 40).is_err(), "the top quarter is missing");
        assert!(uniform(random(1000).map(|x| usize::from(x % 10 < 7)), 2).is_err(), "a bent coin");
        assert!(uniform(random(1000).map(|x| x % 41), 40).is_err(), "out of range");
        assert!(uniform(random(0), 2).is_err(), "nothing was seen");
    }
}
