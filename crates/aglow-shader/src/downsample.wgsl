// A box filter from one mipmap level to the next.

@group(1) @binding(0) var source: texture_2d<f32>;

@vertex fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(f32(corner & 1) * 4.0 - 1.0, f32(corner & 2) * 2.0 - 1.0, 0.0, 1.0);
}

// The shares that texels 2i, 2i + 1 and 2i + 2 of `side` have in texel i of the next level.
fn shares(i: u32, side: u32) -> vec3f {
    if side == 1 {
        return vec3f(1.0, 0.0, 0.0);
    }
    if side % 2 == 0 {
        return vec3f(0.5, 0.5, 0.0);
    }
    let half = side / 2;
    return vec3f(vec3u(half - i, half, i + 1)) / f32(side);
}

@fragment fn average(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let size = textureDimensions(source);
    let texel = vec2u(position.xy);
    let across = shares(texel.x, size.x);
    let up = shares(texel.y, size.y);
    var sum = vec4f(0.0);
    for (var tap = 0u; tap < 9; tap++) {
        let offset = vec2u(tap % 3, tap / 3);
        let share = across[offset.x] * up[offset.y];
        // A texel with no share may lie outside, or be infinite.
        if share > 0.0 {
            sum += share * textureLoad(source, texel * 2 + offset, 0);
        }
    }
    return sum;
}
