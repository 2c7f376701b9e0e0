//! The floating-point types that weights are stored in.

#[derive(Clone, Copy)]
pub(super) enum Float {
    Double,
    Single,
    Half,
    Brain,
}

impl Float {
    pub fn bytes(self) -> usize {
        match self {
            Self::Double => 8,
            Self::Single => 4,
            Self::Half | Self::Brain => 2,
        }
    }

    /// The number at `index` of little-endian data.
    pub fn read(self, data: &[u8], index: usize) -> Option<f64> {
        let data = data.get(index.checked_mul(self.bytes())?..)?;
        Some(match self {
            Self::Double => f64::from_le_bytes(*data.first_chunk()?),
            Self::Single => f32::from_le_bytes(*data.first_chunk()?).into(),
            Self::Half => half_precision(u16::from_le_bytes(*data.first_chunk()?)),
            Self::Brain => {
                f32::from_bits(u32::from(u16::from_le_bytes(*data.first_chunk()?)) << 16).into()
            }
        })
    }
}

fn half_precision(bits: u16) -> f64 {
    let sign = if bits >> 15 == 1 { -1.0 } else { 1.0 };
    let fraction = f64::from(bits & 0x3ff) / 1024.0;
    sign * match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2_f64.powi(-14),
        0x1f if fraction == 0.0 => f64::INFINITY,
        0x1f => f64::NAN,
        exponent => (1.0 + fraction) * 2_f64.powi(exponent - 15),
    }
}
