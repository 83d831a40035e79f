/* Writes two seconds of a patch's first channel as raw floats: render PATCH > sound.f32 */
#include <dspatch/dspatch.h>
#include <stdio.h>

int main(int argc, char** argv) {
    char* error = NULL;
    dspatch_engine* engine = dspatch_load(argc > 1 ? argv[1] : "patch.yaml", NULL, &error);
    if (engine == NULL)
        return fprintf(stderr, "%s\n", error), dspatch_free(error), 2;

    float samples[100];
    float* channels[] = {samples};
    while (dspatch_now(engine) < 2 * dspatch_rate(engine)) {
        dspatch_render(engine, channels, 1, 100, NULL, 0);
        fwrite(samples, sizeof samples, 1, stdout);
    }
    dspatch_close(engine);
}
