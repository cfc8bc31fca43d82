#version 450

layout(binding = 1) uniform texture2D dye;
layout(binding = 2) uniform sampler filtering;

layout(location = 0) in vec3 eye;
layout(location = 1) in vec3 normal;
layout(location = 2) in float level;
layout(location = 0) out vec4 result;

void main() {
    vec3 facing = normalize(normal);
    vec3 view = normalize(-eye);
    vec3 light = normalize(vec3(-0.5, 0.8, 0.3));
    vec3 color = texture(sampler2D(dye, filtering), vec2(0.5 + 0.42 * level, 0.5)).rgb;
    float matt = 0.3 + 0.7 * max(dot(facing, light), 0.0);
    float gloss = pow(max(dot(facing, normalize(light + view)), 0.001), 60.0);
    float sheen = pow(max(1.0 - abs(dot(facing, view)), 0.001), 3.0);
    result = vec4(color * matt + 0.45 * gloss + vec3(0.2, 0.3, 0.5) * sheen, 1.0);
}
