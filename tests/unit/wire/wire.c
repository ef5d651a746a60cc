#include "agents/wire/frame.h"
#include "agents/wire/report.h"
#include "tests/unit/test.h"

static struct wire_reader reader_over(const char *bytes, size_t size)
{
    return wire_reader_of((struct wire_span){(const uint8_t *)bytes, size});
}

static void numbers_of_every_width_survive_and_fit_an_exact_buffer(void **state)
{
    (void)state;
    for (unsigned bits = 0; bits <= 64; bits++) {
        uint64_t value = bits == 64 ? UINT64_MAX : (UINT64_C(1) << bits) - 1;
        uint8_t bytes[10];
        size_t size = bits == 0 ? 1 : (bits + 6) / 7;
        struct wire_writer writer = wire_writer_over(bytes, size);
        wire_write_number(&writer, value);
        assert_false(writer.failed);
        assert_int_equal(writer.size, size);
        struct wire_reader reader = wire_reader_of(wire_written(&writer));
        assert_int_equal(wire_read_number(&reader), value);

        writer = wire_writer_over(bytes, size - 1);
        wire_write_number(&writer, value);
        assert_true(writer.failed);
    }
}

static void a_number_beyond_64_bits_is_refused(void **state)
{
    (void)state;
    struct wire_reader reader = reader_over("\xff\xff\xff\xff\xff\xff\xff\xff\xff\x02", 10);
    wire_read_number(&reader);
    assert_true(reader.failed);
}

static void amounts_are_exact_up_to_their_bound_and_refused_past_it(void **state)
{
    (void)state;
    const wire_amount bound = (wire_amount)1 << 110;
    const wire_amount amounts[] = {0, -1, INT64_MIN, bound - 1, -bound, bound, -bound - 1};
    for (size_t i = 0; i < sizeof amounts / sizeof amounts[0]; i++) {
        struct wire_writer writer = {0};
        wire_write_amount(&writer, amounts[i]);
        struct wire_reader reader = wire_reader_of(wire_written(&writer));
        wire_amount read = wire_read_amount(&reader);
        assert_int_equal(reader.failed, i >= 5);
        assert_true(read == (i >= 5 ? 0 : amounts[i]));
        wire_writer_free(&writer);
    }
}

static void only_well_formed_utf8_is_text(void **state)
{
    (void)state;
    assert_true(wire_span_is_text(wire_span_of("Z\xc3\xbcrich \xe2\x82\xac \xf0\x9f\x94\x92")));
    const char *bad[] = {"\x80",         "\xc0\x80", "\xe2\x82",        "\xed\xa0\x80",
                         "\xe0\x9f\xbf", "\xc3(",    "\xf4\x90\x80\x80"};
    for (size_t i = 0; i < sizeof bad / sizeof bad[0]; i++)
        assert_false(wire_span_is_text(wire_span_of(bad[i])));
    assert_false(wire_span_is_text((struct wire_span){(const uint8_t *)"a\0b", 3}));
}

static void write_sample_stamp(struct wire_writer *writer)
{
    wire_write_stamp_head(
        writer,
        &(struct wire_stamp){.stream = 0x01020304, .epoch = 7, .sequence = 300, .time = 305}, true);
    wire_tag money = wire_tag_of(WIRE_ITEM_AMOUNT, wire_span_of("money"));
    wire_write_item(writer, &(struct wire_item){WIRE_ITEM_AMOUNT, money, -25, {0}}, true);
    wire_write_item(writer, &(struct wire_item){WIRE_ITEM_EXTENSION, 0, 0, wire_span_of("new")},
                    true);
    wire_write_item(writer, &(struct wire_item){WIRE_ITEM_REFERENCE, 0, 0, wire_span_of("x")},
                    false);
}

static void a_stamp_delimits_itself_and_skips_extensions(void **state)
{
    (void)state;
    struct wire_writer writer = {0};
    write_sample_stamp(&writer);
    size_t size = writer.size;
    wire_write_bytes(&writer, "payload", 7);

    struct wire_reader reader = wire_reader_of(wire_written(&writer));
    struct wire_stamp stamp;
    assert_true(wire_read_stamp(&reader, &stamp));
    assert_int_equal(stamp.size, size);
    assert_int_equal(stamp.stream, 0x01020304);
    assert_int_equal(stamp.epoch, 7);
    assert_int_equal(stamp.sequence, 300);
    assert_int_equal(stamp.time, 305);
    struct ledger ledger = {0};
    assert_true(ledger_add_stamp(&ledger, &stamp, 1));
    assert_true(ledger_sum(&ledger, wire_tag_of(WIRE_ITEM_AMOUNT, wire_span_of("money"))) == -25);
    assert_int_equal(ledger.references, 1);
    assert_int_equal(ledger.count, 1);

    for (size_t cut = 0; cut < size; cut++) {
        reader = wire_reader_of((struct wire_span){writer.bytes, cut});
        assert_false(wire_read_stamp(&reader, &stamp));
    }
    ledger_free(&ledger);
    wire_writer_free(&writer);
}

static void a_stamp_that_a_full_ledger_cannot_take_changes_no_sum(void **state)
{
    (void)state;
    struct ledger ledger = {0};
    for (wire_tag i = 0; i < LIMIT_LABELS; i++)
        assert_non_null(ledger_entry(&ledger, i << 3 | WIRE_ITEM_AMOUNT));
    struct wire_writer items = {0};
    wire_write_item(&items, &(struct wire_item){WIRE_ITEM_AMOUNT, WIRE_ITEM_AMOUNT, 5, {0}}, true);
    wire_write_item(&items, &(struct wire_item){WIRE_ITEM_KIND, 8, 1, {0}}, false);
    assert_false(ledger_add_stamp(&ledger, &(struct wire_stamp){.items = wire_written(&items)}, 1));
    assert_true(ledger_is_zero(&ledger));
    wire_writer_free(&items);
    ledger_free(&ledger);
}

static void a_hello_may_grow_but_not_be_cut_short(void **state)
{
    (void)state;
    struct wire_writer writer = {0};
    wire_write_hello(&writer, &(struct wire_hello){1, 3, wire_span_of("bank"), wire_span_of("rome"),
                                                   UINT64_MAX, 9, wire_span_of("secret"), 5});
    size_t size = writer.size;
    assert_int_equal(wire_frame_size(writer.bytes), size - WIRE_FRAME_HEAD_BYTES);
    wire_write_number(&writer, 12345);
    for (size_t cut = 0; cut <= writer.size; cut++) {
        struct wire_reader reader = wire_reader_of((struct wire_span){writer.bytes, cut});
        wire_read_bytes(&reader, WIRE_FRAME_HEAD_BYTES + 1);
        struct wire_hello hello;
        /* The last field, of one byte, is optional. */
        assert_int_equal(wire_read_hello(&reader, &hello), cut >= size - 1);
        if (cut >= size - 1)
            assert_int_equal(hello.notices, cut >= size ? 5 : 0);
        if (cut >= size)
            assert_true(hello.newest_version == 3 && hello.incarnation == UINT64_MAX &&
                        wire_span_equal(hello.name, wire_span_of("rome")));
    }
    wire_writer_free(&writer);
}

static void process_names_exclude_the_servers_own(void **state)
{
    (void)state;
    assert_false(wire_is_process_name(wire_span_of("paris/2")));
    assert_true(wire_is_process_name(wire_span_of("<b>paris (2)")));
    assert_false(wire_is_process_name(wire_span_of("(departed)")));
    assert_false(wire_is_process_name(wire_span_of("*")));
    assert_false(wire_is_process_name(wire_span_of("")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_of_every_width_survive_and_fit_an_exact_buffer),
        cmocka_unit_test(a_number_beyond_64_bits_is_refused),
        cmocka_unit_test(amounts_are_exact_up_to_their_bound_and_refused_past_it),
        cmocka_unit_test(only_well_formed_utf8_is_text),
        cmocka_unit_test(a_stamp_delimits_itself_and_skips_extensions),
        cmocka_unit_test(a_stamp_that_a_full_ledger_cannot_take_changes_no_sum),
        cmocka_unit_test(a_hello_may_grow_but_not_be_cut_short),
        cmocka_unit_test(process_names_exclude_the_servers_own),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
