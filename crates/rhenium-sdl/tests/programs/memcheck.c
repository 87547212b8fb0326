/* Runs cases under valgrind. Each is forked from one warm process, since valgrind takes far longer
 * to start than a case to run. What a case leaves is released at its end, so that the library must
 * then hold no memory at all: valgrind takes a block that a stale pointer reaches for one in use. */
#define _GNU_SOURCE
#include "../cases/harness.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define NEXT(function) ((__typeof__(function) *)dlsym(RTLD_NEXT, #function))

enum { SKIPPED = 77 };

int main(int argc, char **argv);

static struct { void *handle; void (*release)(void *); } made[1 << 18];
static SDL_AtomicInt made_count;

/* A handle of SDL's own cannot be released twice. Rhenium's start with its name, as a number. */
static bool is_rheniums(const void *handle) { return handle && *(const Uint64 *)handle >> 8 == 0x5268656E69756D; }

/* Stands in front of a function that makes a handle. To release one twice is only an error. */
#define TRACK(Type, function, parameters, arguments, ending) \
    static void undo_##function(void *handle) { ending; } \
    Type *function parameters \
    { \
        Type *handle = NEXT(function) arguments; \
        if (!is_rheniums(handle)) return handle; \
        int index = SDL_AddAtomicInt(&made_count, 1); \
        EXPECT(index < (int)SDL_arraysize(made), "too many handles"); \
        made[index].release = undo_##function; \
        return made[index].handle = handle; \
    }
#define TRACK_RESOURCE(Kind) \
    TRACK(SDL_GPU##Kind, SDL_CreateGPU##Kind, (SDL_GPUDevice *device, const SDL_GPU##Kind##CreateInfo *info), \
          (device, info), SDL_ReleaseGPU##Kind(gpu, handle))

TRACK_RESOURCE(Buffer)
TRACK_RESOURCE(TransferBuffer)
TRACK_RESOURCE(Texture)
TRACK_RESOURCE(Sampler)
TRACK_RESOURCE(Shader)
TRACK_RESOURCE(GraphicsPipeline)
TRACK_RESOURCE(ComputePipeline)
TRACK(Cmd, SDL_AcquireGPUCommandBuffer, (SDL_GPUDevice *device), (device), SDL_SubmitGPUCommandBuffer(handle))
TRACK(SDL_GPUFence, SDL_SubmitGPUCommandBufferAndAcquireFence, (Cmd *cmd), (cmd), SDL_ReleaseGPUFence(gpu, handle))
TRACK(SDL_GPUDevice, SDL_CreateGPUDevice, (SDL_GPUShaderFormat formats, bool debug, const char *name),
      (formats, debug, name), if (handle != gpu) SDL_DestroyGPUDevice(handle))
TRACK(SDL_GPUDevice, SDL_CreateGPUDeviceWithProperties, (SDL_PropertiesID properties), (properties),
      if (handle != gpu) SDL_DestroyGPUDevice(handle))

static void release_everything(void)
{
    SDL_SetLogPriorities(SDL_LOG_PRIORITY_CRITICAL);
    for (int i = SDL_SetAtomicInt(&made_count, 0); i-- > 0;) made[i].release(made[i].handle);
    SDL_DestroyGPUDevice(gpu);
    SDL_Quit();
}

/* A driver that stays loaded stays translated. */
int dlclose(void *library) { return (void)library, 0; }

/* The harness ends every case with this. */
void _exit(int status)
{
    if (status == 0 || status == SKIPPED) release_everything();
    NEXT(_exit)(status);
    abort();
}

CASE(each_under_memcheck)
{
    expect_drawing_works();
    release_everything();
    int count = 0, skipped = 0, failed = 0;
    for (char *name = strtok(getenv("MEMCHECK_CASES"), "\n"); name; name = strtok(NULL, "\n")) {
        Uint64 start = SDL_GetPerformanceCounter();
        pid_t child = fork();
        if (child == 0) _Exit(main(2, (char *[]){ "cases", name, NULL }));
        int status;
        EXPECT(child > 0 && waitpid(child, &status, 0) == child, "cannot run %s", name);
        bool is_skipped = WIFEXITED(status) && WEXITSTATUS(status) == SKIPPED;
        printf("%s ... %s (%.1f s)\n", name, is_skipped ? "skipped" : status ? "FAILED" : "ok",
               (double)(SDL_GetPerformanceCounter() - start) / SDL_GetPerformanceFrequency());
        count++, skipped += is_skipped, failed += status && !is_skipped;
    }
    printf("%d cases: %d skipped, %d failed\n", count, skipped, failed);
    NEXT(_exit)(failed > 0);
}
