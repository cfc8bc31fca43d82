//! Conversions of one channel. None branches or divides integers, so loops over them vectorise.

/// The step of 0..=`TO` nearest to `value`, a step of 0..=`FROM`. Neither limit is above 1023.
#[inline(always)]
pub fn rescale<const FROM: u32, const TO: u32>(value: u32) -> u32 {
    const BITS: u32 = 22;
    let factor = const { ((((TO as u64) << BITS) + FROM as u64 / 2) / FROM as u64) as u32 };
    value.wrapping_mul(factor).wrapping_add(1 << (BITS - 1)) >> BITS
}

/// The step of 0..=`MAX` nearest to a value in 0..=1. NaN gives 0.
#[inline(always)]
pub fn to_unorm<const MAX: u32>(value: f32) -> u32 {
    let value = if value > 0.0 { value } else { 0.0 };
    let value = if value < 1.0 { value } else { 1.0 };
    // The product is exact in an f64, and adding 2^52 rounds it into the lowest bits.
    (f64::from(value) * f64::from(MAX) + (1u64 << 52) as f64).to_bits() as u32
}

#[inline(always)]
pub fn from_unorm<const MAX: u32>(value: u32) -> f32 {
    value as i32 as f32 / MAX as f32
}

/// The difference between the exponent biases of `f32` and `f16`, in an `f32`'s bits.
const REBIAS: u32 = (127 - 15) << 23;
const INFINITY: u32 = 0x7f80_0000;

// The `half` crate makes a call for every eight numbers; these two inline into the pixel loops.
#[inline(always)]
pub fn from_half(half: u16) -> f32 {
    let (sign, magnitude) = (u32::from(half & 0x8000) << 16, u32::from(half & 0x7fff));
    let subnormal = (magnitude as i32 as f32 / (1 << 24) as f32).to_bits();
    let normal = (magnitude << 13).wrapping_add(REBIAS);
    let bits = if magnitude < 0x0400 { subnormal } else { normal };
    f32::from_bits(sign | bits | if magnitude >= 0x7c00 { INFINITY } else { 0 })
}

/// The nearest half float, with ties going to the even one.
#[inline(always)]
pub fn to_half(value: f32) -> u16 {
    let (sign, magnitude) = (value.to_bits() >> 16 & 0x8000, value.abs().to_bits());
    // Floats near 0.5 are as far apart as subnormal halves, so the addition rounds for us.
    let subnormal = (value.abs() + 0.5).to_bits().wrapping_sub(0.5f32.to_bits());
    let rounding = 0xfff + (magnitude >> 13 & 1);
    let normal = (magnitude.wrapping_sub(REBIAS).wrapping_add(rounding) >> 13).min(0x7c00);
    let number = if magnitude < REBIAS + (1 << 23) { subnormal } else { normal };
    (sign | if magnitude > INFINITY { 0x7e00 } else { number }) as u16
}
