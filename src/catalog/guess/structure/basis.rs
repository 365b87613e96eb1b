//! Least squares over the null bits. A record's size is a constant, plus a size for each field that is not NULL.

/// Anything smaller is a rounding error.
pub(in crate::catalog::guess) const EPSILON: f64 = 1e-4;

/// Some columns of numbers, each with the part of it that the columns before it do not explain (Gram-Schmidt).
pub(in crate::catalog::guess) struct Basis {
    columns: Vec<Vec<f64>>,
    /// That part as a unit vector, and its length. `None` for a column that is a mix of earlier ones.
    own_parts: Vec<Option<(Vec<f64>, f64)>>,
}

fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(one, other)| one * other).sum()
}

fn subtract(from: &mut [f64], times: f64, column: &[f64]) {
    from.iter_mut().zip(column).for_each(|(value, part)| *value -= times * part);
}

impl Basis {
    pub fn new(columns: Vec<Vec<f64>>) -> Self {
        let mut basis = Self { columns: Vec::new(), own_parts: Vec::new() };
        for column in &columns {
            let mut own = column.clone();
            basis.leave_residuals(&mut own);
            let length = dot(&own, &own).sqrt();
            let unit = || own.iter().map(|value| value / length).collect();
            basis.own_parts.push((length > EPSILON).then(|| (unit(), length)));
        }
        Self { columns, ..basis }
    }

    pub fn rank(&self) -> usize {
        self.own_parts.iter().flatten().count()
    }

    /// Takes from the values all that the columns explain.
    pub fn leave_residuals(&self, values: &mut [f64]) {
        for (unit, _) in self.own_parts.iter().flatten() {
            subtract(values, dot(unit, values), unit);
        }
    }

    /// How many times the values hold this column, given that they hold no later one. `None` where any number will do.
    pub fn share(&self, column: usize, values: &[f64]) -> Option<f64> {
        self.own_parts.get(column)?.as_ref().map(|(unit, length)| dot(unit, values) / length)
    }

    /// A share for each column, which together come nearest to the values.
    pub fn shares(&self, values: &[f64]) -> Vec<f64> {
        let (mut left, mut shares) = (values.to_vec(), vec![0.0; self.columns.len()]);
        for (at, column) in self.columns.iter().enumerate().rev() {
            shares[at] = self.share(at, &left).unwrap_or(0.0);
            subtract(&mut left, shares[at], column);
        }
        shares
    }
}

/// The number as a count, where it is one.
pub(in crate::catalog::guess) fn whole(number: f64) -> Option<usize> {
    ((number - number.round()).abs() < 0.01 && number > -0.5).then(|| number.round() as usize)
}
