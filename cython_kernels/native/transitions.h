/* Transition probabilities of a four-state chain. */

/* For x <= 0: a series for x / 2^n, doubled n times. It keeps its digits on tiny branches. */
INLINE void expm1_lanes(lanes *x)
{
    double least = 0.0, scale = 1.0;
    int doublings = 0;
    for (int k = 0; k < LANES; k++) {
        (*x)[k] = (*x)[k] < -64.0 ? -64.0 : (*x)[k];
        least = (*x)[k] < least ? (*x)[k] : least;
    }
    for (; least * scale < -0.0625; doublings++)
        scale *= 0.5;
    const lanes y = *x * scale, y2 = y * y, y4 = y2 * y2;
    const lanes low = (0.5 + y * (1.0 / 6)) + y2 * (1.0 / 24 + y * (1.0 / 120));
    const lanes high = (1.0 / 720 + y * (1.0 / 5040)) + y2 * (1.0 / 40320 + y * (1.0 / 362880));
    lanes result = y + y2 * (low + y4 * high);
    while (doublings--)
        result *= result + 2.0;
    *x = result;
}

/* Writes, for each rate, the four columns of P(rate x distance). */
static void transition_matrices(const Spectrum *spectrum, int64_t categories, const double *rates,
                                double distance, double *out)
{
    static const double identity[16] = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};
    for (int64_t category = 0; category < categories; category++, out += 16) {
        lanes decay = AT(spectrum->values) * (rates[category] * distance);
        expm1_lanes(&decay);
        for (int column = 0; column < 16; column += LANES) {
            lanes sum = AT(identity + column);
            for (int k = 0; k < 4; k++)
                sum += decay[k] * AT(spectrum->terms[k] + column);
            /* Rounding can leave a probability of nearly zero just below it. */
            AT(out + column) = (lanes)((lane_bits)sum & INT64_MAX);
        }
    }
}

/* A tip's table: a row for each base, then for each set of bases in `masks`. */
static void tip_table(int64_t categories, const double *matrices, int64_t codes,
                      const uint8_t *masks, double *out)
{
    for (int64_t category = 0; category < categories; category++, matrices += 16) {
        memcpy(out, matrices, 16 * sizeof(double));
        out += 16;
        for (int64_t code = 4; code < codes; code++, out += LANES) {
            lanes sum = SPLAT(0.0);
            for (int base = 0; base < 4; base++)
                if (masks[code] >> base & 1)
                    sum += AT(matrices + base * LANES);
            AT(out) = masks[code] == 15 ? SPLAT(1.0) : sum;
        }
    }
}
