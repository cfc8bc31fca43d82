struct Uniforms {
    projection: mat4x4f,
    model_view: mat4x4f,
    time: f32,
    height: f32,
}

@group(0) @binding(0) var<uniform> uniforms: Uniforms;
@group(0) @binding(1) var dye: texture_2d<f32>;
@group(0) @binding(2) var filtering: sampler;

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) eye: vec3f,
    @location(1) normal: vec3f,
    @location(2) level: f32,
}

// From -1 to 1.
fn fold(at: vec2f) -> f32 {
    let time = uniforms.time;
    let bend = sin(at.y * 2.1 + time * 0.7);
    return 0.7 * sin(at.x * 3.4 + bend * 1.3 - time * 1.4) + 0.3 * sin(at.y * 5.0 + at.x * 1.7 + time);
}

@vertex
fn vertex(@location(0) position: vec3f) -> Varyings {
    let level = fold(position.xz);
    let nearby = vec2f(fold(position.xz + vec2f(0.01, 0.0)), fold(position.xz + vec2f(0.0, 0.01)));
    let slope = (nearby - level) * 100.0 * uniforms.height;
    let eye = uniforms.model_view * vec4f(position.x, level * uniforms.height, position.z, 1.0);
    let normal = uniforms.model_view * vec4f(-slope.x, 1.0, -slope.y, 0.0);
    return Varyings(uniforms.projection * eye, eye.xyz, normal.xyz, level);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    let normal = normalize(in.normal);
    let view = normalize(-in.eye);
    let light = normalize(vec3f(-0.5, 0.8, 0.3));
    let color = textureSample(dye, filtering, vec2f(0.5 + 0.42 * in.level, 0.5)).rgb;
    let matt = 0.3 + 0.7 * max(dot(normal, light), 0.0);
    let gloss = pow(max(dot(normal, normalize(light + view)), 0.001), 60.0);
    let sheen = pow(max(1.0 - abs(dot(normal, view)), 0.001), 3.0);
    return vec4f(color * matt + 0.45 * gloss + vec3f(0.2, 0.3, 0.5) * sheen, 1.0);
}
