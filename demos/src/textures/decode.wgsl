// Each texel holds two pixels, as Cb Y Cr Y in BT.601's video range.
@group(0) @binding(0) var video: texture_2d<f32>;

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) uv: vec2f,
}

@vertex
fn vertex(@location(0) position: vec3f, @location(3) uv: vec2f) -> Varyings {
    return Varyings(vec4f(position, 1.0), uv);
}

fn ycbcr(pixel: vec2f, size: vec2f) -> vec3f {
    let at = vec2i(clamp(pixel, vec2f(0.0), size - 1.0));
    let pair = textureLoad(video, vec2i(at.x >> 1, at.y), 0);
    return vec3f(select(pair.g, pair.a, (at.x & 1) == 1), pair.r, pair.b);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    // A sampler would mix texels, not pixels, so the filtering is done here.
    let size = vec2f(textureDimensions(video)) * vec2f(2.0, 1.0);
    let at = in.uv * size - 0.5;
    let corner = floor(at);
    let weight = at - corner;
    let below = mix(ycbcr(corner, size), ycbcr(corner + vec2f(1.0, 0.0), size), weight.x);
    let above = mix(ycbcr(corner + vec2f(0.0, 1.0), size), ycbcr(corner + 1.0, size), weight.x);
    let level = (mix(below, above, weight.y) * 255.0 - vec3f(16.0, 128.0, 128.0)) / vec3f(219.0, 224.0, 224.0);
    let color = level.x + level.y * vec3f(0.0, -0.344136, 1.772) + level.z * vec3f(1.402, -0.714136, 0.0);
    return vec4f(color, 1.0);
}
