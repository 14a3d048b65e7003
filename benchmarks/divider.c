/* The processor's limit for the batch kernel: independent square roots and divides, and nothing
 * else. Compile with -march=native. Prints nanoseconds for one lane's square root and divide. */
#include <immintrin.h>
#include <stdio.h>
#include <time.h>

#ifdef __AVX512F__
#define WIDE(operation) _mm512_##operation##_ps
typedef __m512 wide;
#else
#define WIDE(operation) _mm256_##operation##_ps
typedef __m256 wide;
#endif

enum { CHAINS = 12, ROUNDS = 200000, TRIES = 9 };

int main(int argc, char **argv) {
    double best = 1e9;
    wide x[CHAINS];
    const wide top = WIDE(set1)(1.7F + (float)argc); /* unknown to the compiler */
    for (int i = 0; i < CHAINS; i++) {
        x[i] = WIDE(set1)(1.1F + (float)i);
    }
    for (int attempt = 0; attempt < TRIES; attempt++) {
        const clock_t start = clock();
        for (int round = 0; round < ROUNDS; round++) {
#pragma GCC unroll 12
            for (int i = 0; i < CHAINS; i++) {
                x[i] = WIDE(div)(top, WIDE(sqrt)(x[i]));
            }
        }
        const double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
        best = seconds < best ? seconds : best;
    }
    float sum = 0;
    for (int i = 0; i < CHAINS; i++) {
        sum += x[i][0];
    }
    printf("%g\n", 1e9 * best / ROUNDS / CHAINS * sizeof(float) / sizeof(wide));
    return sum > 0 && argv ? 0 : 1;
}
