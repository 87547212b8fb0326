/* The `dxc` command, for a package that has DXC's library alone.
 *
 * The library reads all the options itself. This reads the source, which is the last argument, and
 * writes the result to the file after -Fo, or else to standard output. */

#include <locale.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    uint32_t a;
    uint16_t b, c;
    uint8_t d[8];
} Guid;

/* A COM object starts with a pointer to its table of methods. */
typedef struct {
    void (**methods)(void);
} Object;

int DxcCreateInstance(const Guid *class_id, const Guid *interface_id, Object **created);

static const Guid COMPILER = {0x73e22d93, 0xe6ce, 0x47f3, {0xb5, 0xbf, 0xf0, 0x66, 0x4f, 0x39, 0xc1, 0xb0}};
static const Guid I_COMPILER_3 = {0x228b4687, 0x5a6a, 0x4730, {0x90, 0x0c, 0x97, 0x02, 0xb2, 0x20, 0x3f, 0x54}};
static const Guid LIBRARY = {0x6245d6af, 0x66e0, 0x48fd, {0x80, 0xb4, 0x4d, 0x27, 0x17, 0x96, 0x74, 0x8c}};
static const Guid I_LIBRARY = {0xe5204dc7, 0xd18c, 0x4c3c, {0xbd, 0xfb, 0x85, 0x16, 0x73, 0x98, 0x0f, 0xe7}};
static const Guid I_RESULT = {0xcedb484a, 0xd4e9, 0x445a, {0xb9, 0x91, 0xca, 0x21, 0xca, 0x15, 0x7d, 0xc2}};

/* The positions of methods in their tables. */
enum { COMPILE = 3, CREATE_INCLUDE_HANDLER = 9 };
enum { GET_STATUS = 3, GET_RESULT = 4, GET_ERRORS = 5 };
enum { GET_BYTES = 3, GET_SIZE = 4 };

static void check(int holds, const char *what) {
    if (!holds) {
        fprintf(stderr, "dxc: cannot %s\n", what);
        exit(1);
    }
}

static void get(Object *object, int method, void *result) {
    check(((int (*)(Object *, void *))object->methods[method])(object, result) >= 0, "call the library");
}

static void write_blob(Object *blob, int is_text, FILE *file) {
    const char *bytes = ((char *(*)(Object *))blob->methods[GET_BYTES])(blob);
    size_t size = ((size_t (*)(Object *))blob->methods[GET_SIZE])(blob);
    size = is_text && size ? strnlen(bytes, size) : size;
    check(file && fwrite(bytes, 1, size, file) == size && fflush(file) == 0, "write the result");
}

int main(int count, char **arguments) {
    enum { MAX_ARGUMENTS = 256, MAX_LENGTH = 4096, MAX_SOURCE = 1 << 26 };
    static wchar_t wide[MAX_ARGUMENTS][MAX_LENGTH], *pointers[MAX_ARGUMENTS];
    static char text[MAX_SOURCE];
    const char *output = NULL;
    setlocale(LC_ALL, "C.UTF-8");
    check(count > 1 && count < MAX_ARGUMENTS, "take this number of arguments");
    for (int i = 1; i < count; i++) {
        pointers[i] = wide[i];
        check(mbstowcs(wide[i], arguments[i], MAX_LENGTH) < MAX_LENGTH, "read an argument");
        output = strcmp(arguments[i - 1], "-Fo") ? output : arguments[i];
    }
    FILE *file = fopen(arguments[count - 1], "rb");
    check(file != NULL, "open the source");
    struct {
        const void *bytes;
        size_t size;
        uint32_t code_page;
    } source = {text, fread(text, 1, sizeof text, file), 0};
    fclose(file);

    Object *compiler, *library, *includes, *result, *blob;
    check(DxcCreateInstance(&COMPILER, &I_COMPILER_3, &compiler) >= 0, "make the compiler");
    check(DxcCreateInstance(&LIBRARY, &I_LIBRARY, &library) >= 0, "make the library");
    get(library, CREATE_INCLUDE_HANDLER, &includes);
    typedef int Compile(Object *, void *, wchar_t **, uint32_t, Object *, const Guid *, Object **);
    Compile *compile = (Compile *)compiler->methods[COMPILE];
    check(compile(compiler, &source, pointers + 1, count - 1, includes, &I_RESULT, &result) >= 0, "compile");
    int status;
    get(result, GET_STATUS, &status);
    get(result, GET_ERRORS, &blob);
    if (blob) {
        write_blob(blob, 1, stderr);
    }
    if (status < 0) {
        return 1;
    }
    get(result, GET_RESULT, &blob);
    write_blob(blob, !output, output ? fopen(output, "wb") : stdout);
    return 0;
}
