/* Photographs the window of an unmodified program, from inside it.
 *
 * SDL loads this library through SDL3_DYNAMIC_API. It has Rhenium or SDL fill the jump table, and
 * then takes over the few functions that tell it of windows and frames. After each picture it
 * presses the space bar, and after the last one it asks the program to quit.
 *
 * PHOTOGRAPHER_LIBRARY  Rhenium's library, or nothing for stock SDL
 * PHOTOGRAPHER_PREFIX   the pictures are PREFIX-0.png and so on
 * PHOTOGRAPHER_COUNT    how many to take */
#include <SDL3/SDL.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <windows.h>
#else
#include <X11/Xutil.h>
#include <dlfcn.h>
#endif

enum { FRAMES_PER_PICTURE = 4, SETTLING_MS = 40 };

enum {
#define SDL_DYNAPI_PROC(result, name, parameters, arguments, returns) SLOT_##name,
#include <../src/dynapi/SDL_dynapi_procs.h>
    SLOTS
};
typedef Sint32 Entry(Uint32 version, void **table, Uint32 size);

/* The table as it was before we changed it. */
static void *original[SLOTS];
#define SDL(name) ((__typeof__(&SDL_##name))original[SLOT_SDL_##name])

static SDL_Window *window;

static _Noreturn void give_up(const char *why)
{
    fprintf(stderr, "photographer: %s\n", why);
    _Exit(1);
}

#ifdef _WIN32

static Entry *entry_of(const char *library)
{
    HMODULE module = LoadLibraryA(library ? library : "SDL3.dll");
    return (Entry *)(void (*)(void))GetProcAddress(module, "SDL_DYNAPI_entry");
}

/* Pixels come from the screen, where nothing may cover the window. */
static void keep_visible(void) { SDL(SetWindowPosition)(window, 40, 40); }

static void read_window(SDL_Surface *picture)
{
    int x, y, w = picture->w, h = picture->h;
    SDL(GetWindowPosition)(window, &x, &y);
    HDC screen = GetDC(NULL), memory = CreateCompatibleDC(screen);
    BITMAPINFO info = { .bmiHeader = { .biSize = sizeof info.bmiHeader, .biWidth = w, .biHeight = -h, .biPlanes = 1, .biBitCount = 32 } };
    void *bits = NULL;
    HBITMAP bitmap = CreateDIBSection(screen, &info, DIB_RGB_COLORS, &bits, NULL, 0);
    SelectObject(memory, bitmap);
    if (!bits || !BitBlt(memory, 0, 0, w, h, screen, x, y, SRCCOPY)) give_up("cannot read the screen");
    memcpy(picture->pixels, bits, picture->pitch * h);
    DeleteDC(memory);
    DeleteObject(bitmap);
    ReleaseDC(NULL, screen);
}

#else

static Entry *entry_of(const char *library)
{
    void *handle = dlopen(library ? library : "libSDL3.so.0", RTLD_NOW);
    return handle ? (Entry *)dlsym(handle, "SDL_DYNAPI_entry") : NULL;
}

static Display *x_display(void)
{
    return (Display *)SDL(GetPointerProperty)(SDL(GetWindowProperties)(window), SDL_PROP_WINDOW_X11_DISPLAY_POINTER, NULL);
}

static Window x_window(void)
{
    return SDL(GetNumberProperty)(SDL(GetWindowProperties)(window), SDL_PROP_WINDOW_X11_WINDOW_NUMBER, 0);
}

/* With a backing store, the server keeps the pixels that other tests' windows cover. */
static void keep_visible(void)
{
    XChangeWindowAttributes(x_display(), x_window(), CWBackingStore, &(XSetWindowAttributes){ .backing_store = Always });
    XSync(x_display(), False);
}

static void read_window(SDL_Surface *picture)
{
    XImage *image = XGetImage(x_display(), x_window(), 0, 0, picture->w, picture->h, AllPlanes, ZPixmap);
    if (!image || image->bytes_per_line != picture->pitch) give_up("cannot read the window as 32-bit pixels");
    memcpy(picture->pixels, image->data, picture->pitch * picture->h);
    XDestroyImage(image);
}

#endif

/* A frame may still be on its way to the screen, so this looks until nothing changes. */
static void save_picture(const char *path)
{
    int w, h;
    SDL(GetWindowSizeInPixels)(window, &w, &h);
    SDL_Surface *earlier = SDL(CreateSurface)(w, h, SDL_PIXELFORMAT_XRGB8888);
    SDL_Surface *picture = SDL(CreateSurface)(w, h, SDL_PIXELFORMAT_XRGB8888);
    if (!earlier || !picture) give_up(SDL(GetError)());
    for (int unchanged = 0; unchanged < 3;) {
        SDL(Delay)(SETTLING_MS);
        read_window(picture);
        unchanged = memcmp(earlier->pixels, picture->pixels, picture->pitch * h) ? 0 : unchanged + 1;
        memcpy(earlier->pixels, picture->pixels, picture->pitch * h);
    }
    if (!SDL(SavePNG)(picture, path)) give_up(SDL(GetError)());
    SDL(DestroySurface)(earlier);
    SDL(DestroySurface)(picture);
}

static void after_frame(SDL_GPUDevice *device)
{
    static int frames, pictures;
    const char *prefix = getenv("PHOTOGRAPHER_PREFIX"), *count = getenv("PHOTOGRAPHER_COUNT");
    if (!prefix || !count) give_up("its variables are not set");
    if (++frames % FRAMES_PER_PICTURE || pictures == atoi(count)) return;
    if (!SDL(WaitForGPUIdle)(device)) give_up(SDL(GetError)());
    char path[4096];
    snprintf(path, sizeof path, "%s-%d.png", prefix, pictures++);
    save_picture(path);
    printf("drawn by %s\n", SDL(GetStringProperty)(SDL(GetGPUDeviceProperties)(device), "rhenium.backend", "stock SDL"));
    SDL_Event space = { .key = { .type = SDL_EVENT_KEY_DOWN, .key = SDLK_SPACE, .down = true } };
    SDL_Event quit = { .type = SDL_EVENT_QUIT };
    SDL(PushEvent)(pictures < atoi(count) ? &space : &quit);
}

static SDL_Window *SDLCALL create_window(const char *title, int w, int h, SDL_WindowFlags flags)
{
    SDL(srand)(1);
    window = SDL(CreateWindow)(title, w, h, flags);
    if (window) keep_visible();
    return window;
}

static bool SDLCALL present(SDL_Renderer *renderer)
{
    bool presented = SDL(RenderPresent)(renderer);
    after_frame(SDL(GetGPURendererDevice)(renderer));
    return presented;
}

static SDL_GPUDevice *presenting_device;

static bool SDLCALL claim_window(SDL_GPUDevice *device, SDL_Window *claimed)
{
    presenting_device = device;
    return SDL(ClaimWindowForGPUDevice)(device, claimed);
}

/* Without the renderer, a frame ends with the submission that follows a swapchain's texture. */
static SDL_GPUCommandBuffer *presenting_commands;

static bool SDLCALL acquire(SDL_GPUCommandBuffer *commands, SDL_Window *from, SDL_GPUTexture **texture, Uint32 *w, Uint32 *h)
{
    presenting_commands = commands;
    return SDL(WaitAndAcquireGPUSwapchainTexture)(commands, from, texture, w, h);
}

static bool SDLCALL submit(SDL_GPUCommandBuffer *commands)
{
    bool submitted = SDL(SubmitGPUCommandBuffer)(commands);
    if (commands == presenting_commands) after_frame(presenting_device);
    presenting_commands = NULL;
    return submitted;
}

Sint32 SDL_DYNAPI_entry(Uint32 version, void **table, Uint32 size)
{
    Entry *entry = entry_of(getenv("PHOTOGRAPHER_LIBRARY"));
    if (!entry || size != sizeof original || entry(version, table, size) < 0) give_up("cannot fill the jump table");
    memcpy(original, table, sizeof original);
    table[SLOT_SDL_CreateWindow] = create_window;
    table[SLOT_SDL_RenderPresent] = present;
    table[SLOT_SDL_ClaimWindowForGPUDevice] = claim_window;
    table[SLOT_SDL_WaitAndAcquireGPUSwapchainTexture] = acquire;
    table[SLOT_SDL_SubmitGPUCommandBuffer] = submit;
    return 0;
}
