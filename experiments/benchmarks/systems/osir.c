/* The centred float32 OSIR step in C, as a yardstick for what one core can do.
 *
 * The compiler vectorises the loop in `move`, with the special functions inlined. Like the peers,
 * and unlike jaxsmc, it spends nothing on the far tails, on failure or on other models.
 */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static inline float as_float(uint32_t i) { float f; memcpy(&f, &i, 4); return f; }
static inline uint32_t as_bits(float f) { uint32_t i; memcpy(&i, &f, 4); return i; }
static inline float clip(float x, float low, float high) { return fminf(fmaxf(x, low), high); }

static inline float horner(float x, const float *c, int n) {
    float value = c[0];
#pragma GCC unroll 16
    for (int i = 1; i < n; i++) value = value * x + c[i];
    return value;
}
#define POLYNOMIAL(x, c) horner(x, c, sizeof c / sizeof *c)

/* Chebyshev interpolants, highest power first; erf_inv is good to 1e-5, the others to 1e-6. */
static const float LOG[] = {
    1.16554854e-01f, -1.85734411e-01f, 2.05258254e-01f, -2.49203778e-01f, 3.33135473e-01f,
    -5.00008766e-01f, 1.00000103e+00f,
};
static const float EXP2[] = {
    1.33908634e-03f, 9.67603192e-03f, 5.55035711e-02f, 2.40221075e-01f, 6.93147188e-01f,
    1.00000008e+00f,
};
static const float LOG_ERFC[] = {
    -5.20005031e-07f, 1.95289215e-06f, 5.86294317e-07f, -2.44839379e-05f, 1.76409283e-04f,
    -1.08142742e-03f, 5.74420654e-03f, -2.79554411e-02f, -8.67845113e-01f, -2.68247043e+00f,
};
static const float ERF_INV[] = {
    5.56511374e-02f, -2.43179793e-02f, -2.21175465e-01f, 1.13489095e-01f, 3.79394967e-01f,
    -2.53412166e-01f, -3.69448324e-01f, 3.79819220e-01f, 2.08320685e-01f, -5.65603848e-01f,
    4.51490948e-01f, 1.82680181e+00f, 1.85877911e+00f,
};

static inline float fast_log(float x) {
    int32_t exponent = (int32_t)(as_bits(x) - as_bits(0.70710678f)) >> 23;
    float m = as_float(as_bits(x) - ((uint32_t)exponent << 23)) - 1;
    return exponent * 0.69314718f + m * POLYNOMIAL(m, LOG);
}

static inline float fast_exp(float x) {
    float power = x * 1.44269504f, whole = rintf(power);
    return POLYNOMIAL(power - whole, EXP2) * as_float((uint32_t)((int32_t)whole + 127) << 23);
}

static inline float fast_erf(float x) {
    float size = fminf(fabsf(x), 4);
    return copysignf(1 - fast_exp(size * POLYNOMIAL(size - 2, LOG_ERFC)), x);
}

static inline float fast_erf_inv(float x) {
    return x * POLYNOMIAL(sqrtf(-fast_log(fmaxf((1 - x) * (1 + x), 2e-7f))) * 0.5f - 1, ERF_INV);
}

/* Two rounds of multiply and xor-shift over a counter. */
static inline uint32_t hash(uint32_t x) {
    x = (x ^ x >> 16) * 0x7feb352du;
    x = (x ^ x >> 15) * 0x846ca68bu;
    return x ^ x >> 16;
}
static inline float uniform(uint32_t bits) { return ((int32_t)(bits >> 9) + 0.5f) * 0x1p-23f; }

typedef struct { float mu, sigma, width, threshold; } Model;
typedef struct { float sum, squares; } Moments;

static Moments move(Model model, uint32_t key, float gap, float normaliser, int n,
                    float *restrict offsets, float *restrict weights) {
    float scale = model.sigma * 1.41421356f, half = model.width / 2, sum = 0, squares = 0;
    for (int i = 0; i < n; i++) {
        float start = gap - half - offsets[i];
        float low = fast_erf((fast_log(fmaxf(start, 1e-9f)) - model.mu) / scale);
        float high = fast_erf((fast_log(fmaxf(start + model.width, 1e-9f)) - model.mu) / scale);
        float level = low + uniform(hash(key + i * 0x9e3779b9u)) * (high - low);
        float interval = fast_exp(model.mu + scale * fast_erf_inv(level));
        offsets[i] = clip(interval - start - half, -half, half);
        weights[i] *= fmaxf(high - low, 0) * (0.5f / model.width * normaliser);
        sum += weights[i];
        squares += weights[i] * weights[i];
    }
    return (Moments){sum, squares};
}

/* Systematic resampling without a branch: mark where each parent's offspring end, and count. */
static void resample(float u, float sum, int n, const float *restrict offsets,
                     float *restrict weights, int *restrict ancestors, float *restrict children) {
    memset(ancestors, 0, (n + 1) * sizeof *ancestors);
    double position = u, scale = n / (double)sum;
    for (int i = 0; i < n - 1; i++) {
        position += scale * weights[i];
        int end = (int)position;
        ancestors[end < n ? end : n] = i + 1;
    }
    for (int i = 0, parent = 0; i < n; i++) {
        parent = ancestors[i] > parent ? ancestors[i] : parent;
        children[i] = offsets[parent];
    }
    for (int i = 0; i < n; i++) weights[i] = sum / n;
}

double log_likelihood(const Model *model, uint32_t seed, const float *gaps, int n_events, int n) {
    float *memory = calloc(3 * n, sizeof *memory), sum = n;
    float *offsets = memory, *spare = memory + n, *weights = memory + 2 * n;
    int *ancestors = malloc((n + 1) * sizeof *ancestors);
    double total = 0;
    for (int i = 0; i < n; i++) weights[i] = 1;
    for (int k = 0; k < n_events; k++) {
        uint32_t key = hash(hash(seed + 1) + k);
        Moments moments = move(*model, key, gaps[k], 1 / sum, n, offsets, weights);
        sum = moments.sum;
        total += log(sum);
        if (sum * sum < model->threshold * n * moments.squares) {
            resample(uniform(hash(~key)), sum, n, offsets, weights, ancestors, spare);
            float *parents = offsets;
            offsets = spare, spare = parents;
        }
    }
    free(memory), free(ancestors);
    return total;
}
